"""The sizes and pressures that repair rules are tested on."""

import numpy as np
import pandas as pd

from ...core.compute.frames import rows_of
from ...core.compute.ids import positions
from ...core.line.depths import read_too_shallow_pct
from ...core.settings import Line
from ...reliability import BURST_MODELS, safe_pressure_mpa
from ...reliability.burst.groups import SHAPE_AND_GROUP, assessed_shapes


def rule_sizes(active: pd.DataFrame, line: Line) -> pd.DataFrame:
    """`active`, with the `rule_…` sizes and pressures of `repair_priority`, and `own_…` ones for each defect alone.

    A stated bias counts only where the run reads too shallow. Outside the model's range the pressures are 0.
    """
    share = float(line.repair.add_tolerance)
    added_pct = share * active["sizing_tolerance_pct"] + read_too_shallow_pct(active)
    added_mm = share * active["sizing_tolerance_mm"]
    sized = active.assign(depth_pct=active["depth_pct"] + added_pct, added_mm=added_mm).reset_index(drop=True)
    own = _pressures(sized, line)
    shapes = assessed_shapes(
        rows_of(sized, sized["group_id"].notna(), [*SHAPE_AND_GROUP, "added_mm", "design_factor"]), line
    )
    group = shapes["group_id"]
    shapes = shapes.assign(
        depth_pct=shapes["depth_pct"] * shapes["filled_share"],
        design_factor=shapes["design_factor"].groupby(group).transform("min"),
    )
    weakest = (
        _pressures(shapes, line)
        .sort_values(["burst_mpa", "depth_pct"], ascending=[True, False])
        .groupby(group, sort=False)
    )
    of_group = weakest.first().assign(safe_mpa=weakest["safe_mpa"].min())
    of_group = of_group.reset_index(drop=True).reindex(positions(sized["group_id"], of_group.index.to_series()))
    of_group = of_group.set_axis(sized.index).fillna(own)
    return active.assign(
        **{f"own_{name}": values.to_numpy() for name, values in own.items()},
        **{f"rule_{name}": values.to_numpy() for name, values in of_group.items()},
    )


def _pressures(shapes: pd.DataFrame, line: Line) -> pd.DataFrame:
    name = line.assessment.safe_pressure_model
    model, length_mm = BURST_MODELS[name], shapes["length_mm"] + shapes["added_mm"]
    pipe = shapes["diameter_mm"], shapes["wall_mm"]
    inputs = *pipe, shapes["depth_pct"] / 100 * shapes["wall_mm"], length_mm, shapes[model.strength_column]
    is_valid = model.is_valid(*pipe, shapes["depth_pct"], length_mm)
    return pd.DataFrame(
        {
            "depth_pct": shapes["depth_pct"],
            "length_mm": length_mm,
            "burst_mpa": np.where(is_valid, model.pressure_mpa(*inputs), 0.0),
            "safe_mpa": np.where(is_valid, safe_pressure_mpa(name, *inputs, shapes["design_factor"]), 0.0),
        }
    )
