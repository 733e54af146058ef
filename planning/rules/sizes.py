"""The sizes and pressures that repair rules are tested on."""

import numpy as np
import pandas as pd

from ...core.burst_models import mod_b31g_mpa
from ...core.compute.frames import rows_of, texts_at
from ...core.compute.ids import positions
from ...core.line.depths import read_too_shallow_pct
from ...core.line.years import grown_yr
from ...core.settings import Line
from ...core.units import DAYS_PER_YEAR
from ...growth import expected_depth_pct
from ...reliability import BURST_MODELS, safe_pressure_mpa
from ...reliability.burst.effective_area import Areas, goes_by_area
from ...reliability.burst.groups import SHAPE_AND_GROUP, assessed_shapes
from ...reliability.burst.pressures import strength_mpa

# Just short of through the wall, where Modified B31G still gives a figure.
_DEEPEST_PCT = 99.9


def rule_sizes(active: pd.DataFrame, line: Line) -> pd.DataFrame:
    """`active`, with the `rule_…` sizes and pressures of `repair_priority`, and `own_…` ones for each defect alone.

    A stated bias counts only where the run reads too shallow. Outside the model's range the pressures are 0, and only
    `failure_mpa` has a figure, which is then an extrapolation.
    """
    added_pct, added_mm = _allowances(active, line)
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
    of_group = weakest.first().assign(**weakest[["safe_mpa", "failure_mpa"]].min())
    of_group = of_group.reset_index(drop=True).reindex(positions(sized["group_id"], of_group.index.to_series()))
    of_group, is_by_area = of_group.set_axis(sized.index).fillna(own), np.zeros(len(sized), dtype=bool)
    if (is_chosen := goes_by_area(active, line)).any():
        areas, number = Areas.of(active, line), pd.factorize(sized["group_id"])[0]
        alone_mpa = np.where(is_chosen, areas.alone_mpa(added_pct, added_mm), np.nan)
        together_mpa = np.where(
            np.isin(number, number[is_chosen]), areas.together_mpa(number, added_pct, added_mm), np.nan
        )
        together_mpa = np.where(number < 0, alone_mpa, together_mpa)
        factor = sized["design_factor"].groupby(number).transform("min").where(number >= 0, sized["design_factor"])
        own, of_group = _by_area(own, alone_mpa, sized["design_factor"]), _by_area(of_group, together_mpa, factor)
        is_by_area = ~np.isnan(together_mpa)
    return active.assign(
        **{f"own_{name}": values.to_numpy() for name, values in own.drop(columns="failure_mpa").items()},
        **{f"rule_{name}": values.to_numpy() for name, values in of_group.items()},
        rule_model=texts_at([line.assessment.formula, "effective_area"], is_by_area),
    )


def _allowances(active: pd.DataFrame, line: Line) -> tuple[pd.Series, pd.Series]:
    """What is added to each depth and to each length."""
    share = float(line.repair.add_tolerance)
    added_pct = share * active["sizing_tolerance_pct"] + read_too_shallow_pct(active)
    added_mm = share * active["sizing_tolerance_mm"]
    if line.repair.add_growth_days is not None and len(active):
        years = line.repair.add_growth_days / DAYS_PER_YEAR
        added_pct += expected_depth_pct(active, [years], line.growth)[:, 0] - active["depth_expected_pct"]
        added_mm += active["length_rate_mm_yr"] * (years + grown_yr(active)).clip(0)
    return added_pct, added_mm


def _by_area(pressures: pd.DataFrame, area_mpa: np.ndarray, design_factor: pd.Series) -> pd.DataFrame:
    """The effective area has the range of Modified B31G, whose figures stand where there is none."""
    failure_mpa = pd.Series(area_mpa, pressures.index).fillna(pressures["failure_mpa"])
    burst_mpa = failure_mpa.where(is_valid := pressures["burst_mpa"] > 0, 0.0)
    # Toward the full wall the effective area falls to 0, however short the pit.
    failure_mpa = failure_mpa.where(is_valid, np.maximum(failure_mpa, pressures["failure_mpa"]))
    by_area = pressures.assign(failure_mpa=failure_mpa, burst_mpa=burst_mpa, safe_mpa=design_factor * burst_mpa)
    return by_area.where(pd.Series(~np.isnan(area_mpa), pressures.index), pressures, axis=0)


def _pressures(shapes: pd.DataFrame, line: Line) -> pd.DataFrame:
    name = line.assessment.formula
    model, length_mm = BURST_MODELS[name], shapes["length_mm"] + shapes["added_mm"]
    pipe = shapes["diameter_mm"], shapes["wall_mm"]
    inputs = *pipe, shapes["depth_pct"] / 100 * shapes["wall_mm"], length_mm, strength_mpa(shapes, name, line)
    is_valid, burst_mpa = model.is_valid(*pipe, shapes["depth_pct"], length_mm), model.pressure_mpa(*inputs)
    deepest_mm = np.minimum(shapes["depth_pct"], _DEEPEST_PCT) / 100 * shapes["wall_mm"]
    beyond_mpa = mod_b31g_mpa(*pipe, deepest_mm, length_mm, strength_mpa(shapes, "mod_b31g", line))
    return pd.DataFrame(
        {
            "depth_pct": shapes["depth_pct"],
            "length_mm": length_mm,
            "burst_mpa": np.where(is_valid, burst_mpa, 0.0),
            "safe_mpa": np.where(is_valid, safe_pressure_mpa(name, *inputs, shapes["design_factor"]), 0.0),
            "failure_mpa": np.where(is_valid, burst_mpa, beyond_mpa),
        }
    )
