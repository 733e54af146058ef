"""Tests coordinates against the odometer: no two points can be further apart than the pipe between them is long."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.line.earth import apart_m, in_space_m

# For a hand-held receiver, and for a vendor who gives each row its weld's position.
_SLACK_M, _STRETCH = 20.0, 1.05
# Over this much pipe, the scatter of a survey is small and bends are still few.
_BASELINE_M, _DENSE_M = 100.0, 300.0
_LEAST_SHARE_DENSE, _LEAST_SHARE_SPARSE = 0.9, 0.6
_MOST_STRAY_SHARE = 0.1


@dataclass(frozen=True)
class OdometerCheck:
    """`is_kept` leaves out stray points. With a `contradiction`, none can be trusted."""

    is_kept: Mask
    contradiction: str | None = None


def can_be_joined(one: Floats, other: Floats, pipe_m: Floats | float) -> Mask:
    """Whether so much pipe reaches from each point in space to the other. False for NaN."""
    return apart_m(one, other) <= _STRETCH * np.abs(pipe_m) + _SLACK_M


def against_odometer(distance_m: Floats, latitude_deg: Floats, longitude_deg: Floats) -> OdometerCheck:
    """For two points or more, in order of distance. Those that are NaN lie off their map grid."""
    is_kept, count = np.isfinite(latitude_deg), len(distance_m)
    most_stray = max(_MOST_STRAY_SHARE * count, 1 if count > 3 else 0)
    if (off := count - is_kept.sum()) > most_stray:
        return OdometerCheck(is_kept, f"{off:,} of {count:,} points lie far outside the area that the grid is for")
    at_m, points = distance_m[is_kept], in_space_m(latitude_deg[is_kept], longitude_deg[is_kept])
    is_joined = _is_joined(at_m, points)
    is_kept[is_kept] = is_joined
    is_torn = count - is_kept.sum() > most_stray
    if wrong := _wrong_scale(at_m, points) if is_torn else _wrong_scale(at_m[is_joined], points[:, is_joined]):
        return OdometerCheck(is_kept, wrong)
    if is_torn:
        steps_m, pipe_m = apart_m(points[:, 1:], points[:, :-1]), np.diff(at_m)
        worst = (steps_m - pipe_m).argmax()
        jump = f"they jump {steps_m[worst]:,.0f} m in the {pipe_m[worst]:,.0f} m of pipe after {at_m[worst]:,.0f} m"
        return OdometerCheck(is_kept, f"{jump}, and {count - is_kept.sum():,} of {count:,} points do not fit the rest")
    return OdometerCheck(is_kept)


def _wrong_scale(at_m: Floats, points: Floats) -> str | None:
    # Evenly along the line, so that one crowded joint does not outvote the rest.
    first = np.unique(np.searchsorted(at_m, np.linspace(at_m[0], at_m[-1], 2000)))
    second = np.searchsorted(at_m, at_m[first] + min(_BASELINE_M, (at_m[-1] - at_m[0]) / 2))
    first, second = first[second < len(at_m)], second[second < len(at_m)]
    pipe_m = at_m[second] - at_m[first]
    share = apart_m(points[:, first], points[:, second]) / pipe_m
    least = np.where(pipe_m <= _DENSE_M, _LEAST_SHARE_DENSE, _LEAST_SHARE_SPARSE)
    # A swap stretches the parts that run one way and shrinks the others, which can leave the middle value right.
    is_long, is_short = share > _STRETCH + 5 / pipe_m, share < least
    if np.median(share) > _STRETCH or is_long.mean() > 0.25 or is_short.mean() > 0.5:
        wrong = share[is_short] if is_short.mean() > 0.5 else share[share > _STRETCH]
        return f"100 m of pipe covers {100 * np.median(wrong):,.0f} m of ground"
    return None


def _is_joined(at_m: Floats, points: Floats) -> Mask:
    """The longest run of points with no jump, and outward from it each run that can be reached from the last."""
    firsts = np.append(0, np.flatnonzero(~can_be_joined(points[:, 1:], points[:, :-1], np.diff(at_m))) + 1)
    lasts = np.append(firsts[1:], len(at_m)) - 1
    main = (lasts - firsts).argmax()
    is_kept = np.arange(len(firsts)) == main
    # A stray point makes at most two jumps, so with more than this they are too many whichever are kept.
    if len(firsts) > 2 * _MOST_STRAY_SHARE * len(at_m) + 3:
        return np.repeat(is_kept, lasts - firsts + 1)
    for runs, near, far in ((range(main + 1, len(firsts)), firsts, lasts), (range(main - 1, -1, -1), lasts, firsts)):
        edge = far[main]
        for run in runs:
            if can_be_joined(points[:, edge], points[:, near[run]], at_m[edge] - at_m[near[run]]):
                is_kept[run], edge = True, far[run]
    return np.repeat(is_kept, lasts - firsts + 1)
