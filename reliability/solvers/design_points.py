"""Finds the likeliest ways in which a limit state fails: its nearest points in standard normal space."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask
from .limit_state import LimitState

FARTHEST_Z = 12.0
_RADII = np.arange(0, FARTHEST_Z + 0.1, 0.5)
_STEP_SHARES = 0.5 ** np.arange(10)
_MOST_STEPS, _LONGEST_STEP, _NUDGE = 60, 3.0, 1e-5
_OFF_SURFACE, _OFF_NORMAL, _SAME_POINT = 1e-4, 3e-3, 0.3


@dataclass(frozen=True)
class SurfacePoints:
    """Distinct points on the margins' surfaces, nearest first, with a row of `scores` and `normals` for each variable.

    A normal points toward failure. `is_settled` is false where the search ended on a corner or a jump, and
    `is_hidden` true where another margin has already failed.
    """

    scores: Floats
    normals: Floats
    is_settled: Mask
    is_hidden: Mask
    median_fails: bool

    @property
    def distances(self) -> Floats:
        return np.linalg.norm(self.scores, axis=0)


def find_surface_points(limit_state: LimitState) -> SurfacePoints:
    """Searches each margin from the median, and from wherever a ray along an axis meets its surface.

    All searches step together, by the Hasofer-Lind-Rackwitz-Fiessler rule with a line search, so that each step is
    two calls of the margin.
    """
    count = len(limit_state.random_names)
    at_median = limit_state.margins_at(np.zeros((count, 1)))[:, 0]
    scores, way = _starts(limit_state, at_median)
    normals, is_settled = np.zeros_like(scores), np.zeros(len(way), bool)
    is_on_surface, going = np.zeros(len(way), bool), np.arange(len(way) if count else 0)
    for _ in range(_MOST_STEPS):
        if not len(going):
            break
        here = scores[:, going]
        nudges = _NUDGE * np.column_stack([np.zeros(count), np.eye(count)])
        around = _margins(limit_state, here[:, :, None] + nudges[:, None, :], way[going])
        margin, gradient = around[:, 0], (around[:, 1:] - around[:, :1]).T / _NUDGE
        slope = np.maximum(np.linalg.norm(gradient, axis=0), 1e-100)
        normals[:, going] = normal = -gradient / slope
        outside = np.clip(margin / slope, -1e6, 1e6)
        step = ((normal * here).sum(axis=0) + outside) * normal - here
        length = np.linalg.norm(step, axis=0)
        is_on_surface[going] = np.abs(outside) < 0.1
        is_settled[going] = (np.abs(outside) < _OFF_SURFACE) & (length < _OFF_NORMAL)
        step *= np.minimum(1, _LONGEST_STEP / np.maximum(length, 1e-100))
        tried = here[:, :, None] + step[:, :, None] * np.append(0, _STEP_SHARES)
        penalty = (2 * np.linalg.norm(here, axis=0) + 2 * _LONGEST_STEP) / slope
        merit = (tried**2).sum(axis=0) / 2 + penalty[:, None] * np.abs(_margins(limit_state, tried, way[going]))
        best = np.where(is_settled[going], 0, merit.argmin(axis=1))
        scores[:, going] = tried[:, np.arange(len(going)), best]
        going = going[(best > 0) & (np.linalg.norm(scores[:, going], axis=0) < 2 * FARTHEST_Z)]

    distances = np.linalg.norm(scores, axis=0)
    # A search that ends on a jump is at the surface too, though its margin is not 0.
    ends = _margins(limit_state, scores[:, :, None] * np.array([0.98, 1.02]), way)
    is_found = (is_on_surface | ((ends[:, 0] > 0) != (ends[:, 1] > 0))) & (distances <= FARTHEST_Z) & (count > 0)
    kept: list[int] = []
    for point in sorted(np.flatnonzero(is_found), key=lambda point: distances[point] + 0.01 * ~is_settled[point]):
        apart = np.linalg.norm(scores[:, kept] - scores[:, [point]], axis=0)
        if not ((apart < _SAME_POINT) & (way[kept] == way[point])).any():
            kept.append(int(point))
    margins = limit_state.margins_at(scores[:, kept])
    margins[way[kept], np.arange(len(kept))] = np.inf
    is_hidden = margins.min(axis=0) < 0
    return SurfacePoints(scores[:, kept], normals[:, kept], is_settled[kept], is_hidden, bool(at_median.min() <= 0))


def _starts(limit_state: LimitState, at_median: Floats) -> tuple[Floats, Indices]:
    """Points to search from, and which margin each is for."""
    count = len(limit_state.random_names)
    rays = np.hstack([np.eye(count), -np.eye(count)])
    along = limit_state.margins_at((rays[:, :, None] * _RADII).reshape(count, 2 * count * len(_RADII)))
    has_crossed = (along <= 0).reshape(len(at_median), 2 * count, len(_RADII)) != (at_median <= 0)[:, None, None]
    way, ray = np.nonzero(has_crossed.any(axis=2))
    far = _RADII[has_crossed[way, ray].argmax(axis=1)]
    radii = far[:, None] - _RADII[1] * np.linspace(1, 0, 17)
    is_over = (_margins(limit_state, rays[:, ray, None] * radii, way) <= 0) != (at_median[way, None] <= 0)
    # The safe side has a slope to follow, where the failed side may be flat.
    last_safe = np.maximum(is_over.argmax(axis=1) - (at_median[way] > 0), 0)
    starts = rays[:, ray] * radii[np.arange(len(way)), last_safe]
    return np.hstack([np.zeros((count, len(at_median))), starts]), np.append(np.arange(len(at_median)), way)


def _margins(limit_state: LimitState, scores: Floats, way: Indices) -> Floats:
    """For scores by variable, search and trial: each search's own margin at each of its trials."""
    count, searches, trials = scores.shape
    margins = limit_state.margins_at(scores.reshape(count, searches * trials))
    return margins.reshape(len(margins), searches, trials)[way, np.arange(searches)]
