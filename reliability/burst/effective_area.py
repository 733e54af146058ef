"""The effective-area method (RSTRENG): from a profile, the boxes of a cluster or a group, or a vendor's figure.

Lengths here are ζ = L/√(D·t) and depths are shares of the wall, so a result is a share of the intact pipe's pressure.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Indices, Mask
from ...core.burst_models import folias_factor, mod_b31g_mpa
from ...core.compute.compiled import compiled
from ...core.line.profiles import boxes_of
from ...core.settings import Line

# No formula holds through the wall, and a profile that reaches it is taken to stop just short.
_DEEPEST = 0.999
# A vendor's figure is for another pipe if it, or the vendor's Modified B31G, is this far off.
_OTHER_PIPE = 0.05
_HALVINGS = 40
AREA_COLUMNS = ["profile", "profile_from", "vendor_effective_area_mpa", "vendor_mod_b31g_mpa"]


def effective_area_mpa(
    diameter_mm: float, wall_mm: float, stations_mm: ArrayLike, depths_mm: ArrayLike, yield_mpa: float
) -> float:
    """The least of 2t(σy + 68.95)/D · (1 − r)/(1 − r/M) over all pairs of stations, with r = A/(L·t).

    L is the length between the two, A the area lost there by trapezoids, and M Modified B31G's bulging factor.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        stations_mm: Places along the pipe, in order, mm. A step in depth has its place twice.
        depths_mm: The greatest depth at each, mm. The method is valid to 80% of wall.
        yield_mpa: σy, the yield strength, MPa.

    Returns:
        The burst pressure, MPa. It is 0 if the profile reaches through the wall.

    Source:
        ASME B31G, level 2.
    """
    stations, depths = np.asarray(stations_mm, dtype=float), np.asarray(depths_mm, dtype=float) / wall_mm
    if stations.ndim != 1 or stations.shape != depths.shape or len(stations) < 2:
        raise ValueError("a profile needs two stations or more, and a depth for each")
    if not ((np.diff(stations) >= 0).all() and (depths >= 0).all()):
        raise ValueError("a profile's stations must not fall, and its depths must not be negative")
    zeta = stations / np.sqrt(diameter_mm * wall_mm)
    share = _least_share(zeta, np.append(0, np.cumsum(np.diff(zeta) * (depths[1:] + depths[:-1]) / 2)))
    return float(mod_b31g_mpa(diameter_mm, wall_mm, 0, 0, yield_mpa) * share * (depths.max() < 1))


def goes_by_area(defects: pd.DataFrame, line: Line) -> Mask:
    """Whether safe pressures are by the effective area: for the whole line, or as a crew measured the profile."""
    is_measured = (defects["profile_from"] == "field").to_numpy() if "profile_from" in defects else False
    return np.full(len(defects), line.assessment.safe_pressure_model == "effective_area") | is_measured


@dataclass(frozen=True)
class Areas:
    """What is known of the shape of some defects. `boxes` has rows of start, end and depth, each of one `owner`.

    A vendor gives a figure and no shape. Its box is the defect's whole length, at the one depth that gives that figure.
    `core` is the other extreme: the length at full depth that gives it. Tolerance weighs more on that.
    """

    boxes: Floats
    owner: Indices
    source: np.ndarray
    core: Floats
    vendor_share: Floats
    depth: Floats
    start: Floats
    per_mm: Floats
    intact_mpa: Floats

    @classmethod
    def of(cls, defects: pd.DataFrame, line: Line) -> Self:
        """For the sizes as reported. A defect with neither a profile nor a figure is its own box."""
        known = defects.reindex(columns=AREA_COLUMNS)
        diameter_mm, wall_mm, length_mm = (defects[name].to_numpy() for name in ("diameter_mm", "wall_mm", "length_mm"))
        depth, per_mm = np.minimum(defects["depth_pct"].to_numpy() / 100, _DEEPEST), 1 / np.sqrt(diameter_mm * wall_mm)
        yield_mpa = line.assessment.yield_for_flow_mpa(defects["smys_mpa"].to_numpy())
        intact_mpa = mod_b31g_mpa(diameter_mm, wall_mm, 0, 0, yield_mpa)
        own_mpa = mod_b31g_mpa(diameter_mm, wall_mm, depth * wall_mm, length_mm, yield_mpa)
        share, has_profile = known["vendor_effective_area_mpa"].to_numpy(float) / intact_mpa, known["profile"].notna()
        is_other_pipe = known["vendor_mod_b31g_mpa"].to_numpy(float) > (1 + _OTHER_PIPE) * own_mpa
        share = np.where((share > 0) & (share < 1 + _OTHER_PIPE) & ~is_other_pipe & ~has_profile, share, np.nan)
        zeta, rows, core = length_mm * per_mm, np.flatnonzero(~np.isnan(share)), np.full(len(share), np.nan)
        core[rows], even = _core(share[rows], depth[rows], zeta[rows]), depth.copy()
        lost = np.maximum(1 - share[rows], 0)
        even[rows] = np.minimum(lost / np.maximum(1 - share[rows] / folias_factor(zeta[rows] ** 2), 1e-9), depth[rows])
        listed, owner = boxes_of(known["profile"])
        listed = listed * np.column_stack([per_mm[owner], per_mm[owner], np.full(len(owner), 0.01)])
        plain = np.flatnonzero(~has_profile)
        boxes = np.vstack([listed, np.column_stack([np.zeros(len(plain)), zeta[plain], even[plain]])])
        source = known["profile_from"].astype("str").where(has_profile).mask(~np.isnan(share), "vendor").to_numpy()
        start = 1e3 * defects.get("distance_m", pd.Series(0.0, defects.index)).to_numpy()
        return cls(boxes, np.concatenate([owner, plain]), source, core, share, depth, start, per_mm, intact_mpa)

    def alone_mpa(self, added_pct: ArrayLike = 0.0, added_mm: ArrayLike = 0.0) -> Floats:
        """Of each defect, with every depth and its length increased so. NaN for one with no profile and no figure."""
        added, longer = self._added(added_pct, added_mm)
        is_profiled = pd.notna(self.source) & np.isnan(self.core)
        share = self._shares(np.where(is_profiled, np.arange(len(added)), -1), len(added), added, longer, 0 * added)
        deeper = _share(np.minimum(self.depth + added, _DEEPEST), self.core + longer)
        share = np.where(is_profiled, share, self.vendor_share * deeper / _share(self.depth, self.core))
        return share * self.intact_mpa

    def together_mpa(self, group: Indices, added_pct: ArrayLike = 0.0, added_mm: ArrayLike = 0.0) -> Floats:
        """For each defect, that of its group: all boxes projected on the axis, or its weakest member. −1 is in none."""
        count, members = group.max(initial=-1) + 1, np.flatnonzero(group >= 0)
        of_group = pd.DataFrame({"per_mm": self.per_mm, "intact": self.intact_mpa, "start": self.start}).iloc[members]
        of_group = of_group.assign(alone=self.alone_mpa(added_pct, added_mm)[members]).groupby(group[members]).min()
        offset = np.zeros(len(group))
        offset[members] = (self.start[members] - of_group["start"].to_numpy()[group[members]]) * self.per_mm[members]
        share = self._shares(group, count, *self._added(added_pct, added_mm), offset)
        return np.append(np.fmin(share * of_group["intact"], of_group["alone"]), np.nan)[group]

    def _added(self, added_pct: ArrayLike, added_mm: ArrayLike) -> tuple[Floats, Floats]:
        return np.zeros(len(self.depth)) + np.asarray(added_pct) / 100, np.asarray(added_mm) * self.per_mm

    def _shares(self, unit: Indices, count: int, added: Floats, longer: Floats, offset: Floats) -> Floats:
        rows = np.flatnonzero(unit[self.owner] >= 0)
        rows = rows[np.argsort(unit[self.owner[rows]], kind="stable")]
        own = self.owner[rows]
        changes = np.column_stack([offset[own] - longer[own] / 2, offset[own] + longer[own] / 2, added[own]])
        firsts = np.searchsorted(unit[own], np.arange(count + 1))
        return _least_shares(np.ascontiguousarray(self.boxes[rows] + changes), firsts) if len(rows) else np.ones(count)


def _share(depth: Floats, zeta: Floats) -> Floats:
    return (1 - depth) / (1 - depth / folias_factor(zeta**2))


def _core(share: Floats, depth: Floats, longest: Floats) -> Floats:
    """By bisection. It is the whole length where even that is stronger than the figure."""
    low, high = np.zeros(len(share)), longest
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_short = _share(depth, middle) > share
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return high


@compiled
def _least_share(stations: Floats, areas: Floats) -> float:
    """`areas` are the area lost before each station."""
    least = 1.0
    for first in range(len(stations)):
        for last in range(first + 1, len(stations)):
            zeta = stations[last] - stations[first]
            if zeta > 1e-9:
                lost, z = min((areas[last] - areas[first]) / zeta, _DEEPEST), zeta**2
                bulging = np.sqrt(1 + 0.6275 * z - 0.003375 * z**2) if z <= 50 else 0.032 * z + 3.3
                least = min(least, (1 - lost) / (1 - lost / bulging))
    return least


@compiled
def _least_shares(boxes: Floats, firsts: Indices) -> Floats:
    """For each run of `boxes`, of the profile that is the deepest of them at each point, and nothing in the gaps."""
    shares = np.ones(len(firsts) - 1)
    for unit in range(len(shares)):
        own = boxes[firsts[unit] : firsts[unit + 1]]
        stations = np.empty(2 * len(own))
        for edge in range(len(stations)):
            place, at = edge, own[edge // 2, edge % 2]
            while place > 0 and stations[place - 1] > at:
                stations[place] = stations[place - 1]
                place -= 1
            stations[place] = at
        areas = np.zeros(len(stations))
        for step in range(1, len(stations)):
            deepest = 0.0
            for box in range(len(own)):
                if own[box, 0] < stations[step] <= own[box, 1]:
                    deepest = max(deepest, min(own[box, 2], _DEEPEST))
            areas[step] = areas[step - 1] + deepest * (stations[step] - stations[step - 1])
        shares[unit] = _least_share(stations, areas)
    return shares
