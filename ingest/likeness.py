"""Reports where one of a line's runs is unlike the others, as it is if a column was lost or misread."""

from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from ..core.findings import Findings
from ..core.topics import Topic
from .inspection import Inspection

_FIELDS = {"clock_deg": "clock", "surface": "surface", "width_mm": "width", "wall_mm": "wall"}
# Two vendors can draw boxes that differ fivefold in length. Centimetres for millimetres make it tenfold.
_MOST_RATIO = {"length_mm": 7.0, "wall_mm": 2.0}
_FEWEST_SIZES = 5


def flag_unlike_runs(runs: Sequence[Inspection], findings: Findings) -> None:
    """For the runs that list metal loss, oldest first."""
    if len(runs) < 2:
        return
    losses = [run.features.loc[run.features["kind"] == "metal_loss", [*_FIELDS, "length_mm"]] for run in runs]
    has = pd.DataFrame([loss[list(_FIELDS)].count() > 0 for loss in losses]).rename(columns=_FIELDS)
    for run, (_, own) in zip(runs, has.iterrows(), strict=True):
        if lacking := has.columns[has.any() & ~own].tolist():
            findings.flag(
                Topic.LACKS_COLUMN,
                f"{run.source.place} gives its metal loss no {' or '.join(lacking)}, which another run of the line "
                "does. If it has such a column, name it under columns for the run.",
            )
    for (earlier, before), (later, after) in pairwise(zip(runs, losses, strict=True)):
        for name, most in _MOST_RATIO.items():
            sizes_mm, field = sorted((before[name].median(), after[name].median())), name.removesuffix("_mm")
            if min(before[name].count(), after[name].count()) >= _FEWEST_SIZES and sizes_mm[1] > most * sizes_mm[0]:
                findings.flag(
                    Topic.DOUBTFUL_SIZE,
                    f"The usual {field} at metal loss is {before[name].median():.3g} mm in {earlier.source.place}, and "
                    f"{after[name].median():.3g} mm in {later.source.place}. One may be in another unit than it was "
                    f"read in. If so, state units.{field} for that run.",
                )
