"""Tells from the welds where pipe was cut out between two runs."""

import numpy as np

from ...core.arrays import Floats, Indices
from .weld_chain import WHOLE_JOINT_QUANTILE
from .welds import WeldPairs

# A joint this much longer than most holds a weld that the run missed.
_OVERLONG = 1.3
_REROUTE_M = 2.0


def replaced_stretches(pairs: WeldPairs, earlier_m: Floats, later_m: Floats) -> Floats:
    """A row for each piece of new pipe: its start and end on the earlier odometer, and then on the later.

    New pipe lies between two or more welds that only the later run lists, unless the earlier run plainly missed them.
    One is enough if old welds are gone and the stretch changed its length. A slip and a missed weld are not.
    """
    new, gone = np.diff(pairs.later) - 1, np.diff(pairs.earlier) - 1
    span_m, usual_m = np.diff(pairs.earlier_m), np.quantile(np.diff(earlier_m), WHOLE_JOINT_QUANTILE)
    has_missed_welds = span_m > usual_m * (gone + _OVERLONG)
    is_rebuilt = (np.abs(pairs.misfits_m) > _REROUTE_M) & ~pairs.agrees & (new > 0) & (new + gone > 1)
    stretch = np.flatnonzero(((new >= 2) & ~(has_missed_welds & pairs.agrees)) | is_rebuilt)

    def remnant_m(pair: Indices, step: int) -> Floats:
        """What remains of the old joint at one end: up to the first new weld, and no further than that joint went."""
        sides = (earlier_m, pairs.earlier[pair]), (later_m, pairs.later[pair])
        return np.minimum(*(np.abs(welds_m[weld + step] - welds_m[weld]) for welds_m, weld in sides))

    remnants_m = remnant_m(stretch, 1), remnant_m(stretch + 1, -1)
    # With fewer than two new welds, or old joints that could not hold both remnants, the cuts cannot be placed.
    is_placed = (new[stretch] >= 2) & (remnants_m[0] + remnants_m[1] < span_m[stretch])
    before_m, after_m = (np.where(is_placed, remnant_m, 0.0) for remnant_m in remnants_m)
    return np.column_stack(
        [edge for m in (pairs.earlier_m, pairs.later_m) for edge in (m[stretch] + before_m, m[stretch + 1] - after_m)]
    )
