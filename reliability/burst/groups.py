"""Joins defects that lie close enough to weaken each other, and says what shape a group is assessed as."""

import numpy as np
import pandas as pd
from scipy import sparse

from ...core.arrays import Floats, Indices
from ...core.burst_models import BURST_MODELS
from ...core.compute.frames import rows_of
from ...core.findings import Findings
from ...core.line.boxes import starts_within, wrapped_deg
from ...core.line.pipe import PIPE_COLUMNS
from ...core.line.sides import with_worse_sides
from ...core.line.years import grown_yr
from ...core.settings import Line
from ...core.settings.project import InteractionRule
from ...core.tables.contracts import is_from_exports, require, stage
from ...core.tables.growth import RATE_PERCENTILES
from ...core.tables.results import DEFECT_GROUPS, HIGHEST_ERF
from ...core.tables.working import GROUPED, PRESSURES
from ...growth import expected_depth_pct
from ...growth.forecast import rate_factors
from .effective_area import AREA_COLUMNS, Areas, goes_by_area
from .pressures import PRESSURE_COLUMNS, add_burst_pressures

_ROUNDING_MM, _PAIRS_PER_BATCH = 1e-3, 2_000_000
_LONGEST_RUN, _LOOK_AHEAD_YR = 256, 10
_AVERAGED = [
    *("depth_pct", "depth_now_pct", "depth_now_sd_pct", "depth_rate_correlation", "power_n", "power_age_yr"),
    *RATE_PERCENTILES,
]
# What the probabilities read of a defect, besides its group.
SHAPE_COLUMNS = [
    *("line_id", "defect_id", "feature_id", "segment_id", "inspected_on", "distance_m"),
    *("diameter_mm", "wall_mm", "smys_mpa", "smts_mpa", "maop_mpa", "length_mm", "length_sd_mm", "length_rate_mm_yr"),
    *("growth_law", "rate_mm_yr", "depth_expected_pct", "grown_yr", "rate_factor", *_AVERAGED),
]
SHAPE_AND_GROUP = [*SHAPE_COLUMNS, "group_id", "filled_share"]
_BOX_COLUMNS = ["defect_id", "distance_m", "clock_deg", "length_mm", "width_mm", "diameter_mm", "wall_mm"]
_OF_AREAS = ["group_id", "effective_area_from", "distance_m", *PRESSURE_COLUMNS, *AREA_COLUMNS]


def interaction_gaps_mm(rule: InteractionRule, diameter_mm: Floats, wall_mm: Floats) -> tuple[Floats, Floats]:
    """The widest gaps, along and around the pipe, across which two defects interact."""
    if rule == "dnv":
        return 2 * np.sqrt(diameter_mm * wall_mm), np.pi * np.sqrt(diameter_mm * wall_mm)
    if rule == "1in_6t":
        return np.full_like(wall_mm, 25.4), 6 * wall_mm
    walls = {"3t": 3, "6t": 6}[rule]
    return walls * wall_mm, walls * wall_mm


@stage(needs={"defects": ["status"]}, optional={"defects": [*_BOX_COLUMNS, "feature_id"]}, adds=GROUPED)
def group_defects(defects: pd.DataFrame, line: Line, findings: Findings) -> pd.DataFrame:
    """`defects` with `group_id`, which is null for a defect that is repaired or interacts with no other.

    A defect or a group that lies across a segment's boundary takes the worse side's settings, in its pressures too.
    """
    defects = with_worse_sides(_grouped(defects, line, findings), line, findings)
    if "safe_pressure_mpa" in defects and len(across := rows_of(defects, defects["reach_start_m"].notna())):
        defects.loc[across.index, PRESSURES.names] = add_burst_pressures(across, line)[PRESSURES.names]
    if "effective_area_from" in defects and len(members := rows_of(defects, defects["group_id"].notna(), _OF_AREAS)):
        # A member with no figure of its own shows its group's.
        area_mpa = _effective_area_mpa(members, line)[members["effective_area_from"].isna()]
        defects["burst_effective_area_mpa"] = defects["burst_effective_area_mpa"].fillna(area_mpa)
        defects.loc[area_mpa.index, "effective_area_from"] = "members"
    return defects


def _effective_area_mpa(members: pd.DataFrame, line: Line) -> pd.Series:
    return pd.Series(Areas.of(members, line).together_mpa(pd.factorize(members["group_id"])[0]), members.index)


def _grouped(defects: pd.DataFrame, line: Line, findings: Findings) -> pd.DataFrame:
    rule, group_id = line.assessment.interaction, pd.Series(None, defects.index, "str")
    active = rows_of(defects, defects["status"] == "active", _BOX_COLUMNS)
    if rule == "none" or len(active) < 2:
        return defects.assign(group_id=group_id)
    require(active, "defects", _BOX_COLUMNS, "group_defects")
    active = active.sort_values("distance_m", kind="stable")
    labels = _interacting(active, rule)
    _, first, sizes = np.unique(labels, return_index=True, return_counts=True)
    is_member = sizes[labels] > 1
    members = active[is_member].assign(group_id=active["defect_id"].array[first[labels[is_member]]] + ":group")
    if len(members):
        findings.assume(
            f'{len(members)} defects interact under the rule "{rule}", in {(sizes > 1).sum()} groups. Each has its '
            "group's burst probability. The setting assessment.interaction chooses the rule."
        )
    if count := members["clock_deg"].isna().sum():
        findings.assume(f"{count} of the grouped defects have no clock position, so only their axial gaps were tested.")
    if count := (active["width_mm"].isna() & active["clock_deg"].notna()).sum():
        findings.assume(f"{count} defects have no width. To find which interact, they were taken as wide as long.")
    return defects.assign(group_id=members["group_id"])


def require_groups(defects: pd.DataFrame, line: Line, needed_by: str) -> None:
    """Taken alone, a member of a group can seem thousands of times safer. Only a program's own table has no groups."""
    if line.assessment.interaction != "none" and (is_from_exports(defects) or set(_BOX_COLUMNS) <= set(defects)):
        require(defects, "defects", GROUPED.names, needed_by)


def assessed_shapes(defects: pd.DataFrame, line: Line) -> pd.DataFrame:
    """What to assess for these active defects: a row for each, in order, and then any that stand for several.

    Under a rule of boxes, each member is as long as its group. Under DNV's it keeps its length, and the group's
    weakest runs of members follow, each with the `filled_share` of its length that is corroded.
    """
    shapes = defects.reset_index(drop=True).assign(filled_share=1.0)
    if "group_id" not in shapes:
        return shapes.assign(group_id=pd.Series(None, shapes.index, dtype="str"))
    if (members := rows_of(shapes, shapes["group_id"].notna())).empty:
        return shapes
    require(members, "defects", ["distance_m", "length_mm", "length_rate_mm_yr"], "a group's assessment")
    members = _with_ends(members)
    by_group = members.groupby("group_id", sort=False)
    members = members.assign(length_rate_mm_yr=by_group["length_rate_mm_yr"].transform("max"))
    if line.assessment.interaction == "dnv":
        return pd.concat([shapes, _weakest_runs(members, line)[shapes.columns]], ignore_index=True)
    shapes.loc[members.index, "length_mm"] = by_group["end_mm"].transform("max") - by_group["start_mm"].transform("min")
    shapes.loc[members.index, "length_rate_mm_yr"] = members["length_rate_mm_yr"]
    return shapes


@stage(
    needs={"defects": ["group_id"]},
    optional={
        "defects": [
            "line_id",
            "segment_id",
            "distance_m",
            "length_rate_mm_yr",
            "width_mm",
            "depth_bias_pct",
            "added_by_digs_pct",
            *PRESSURE_COLUMNS,
            *AREA_COLUMNS,
        ]
    },
)
def list_groups(defects: pd.DataFrame, line: Line) -> pd.DataFrame:
    """The `defect_groups` table, for `defects` with their `group_id`."""
    members = rows_of(defects, defects["group_id"].notna())
    if members.empty:
        return DEFECT_GROUPS.empty()
    shapes = assessed_shapes(members, line).assign(profile=None, vendor_effective_area_mpa=np.nan)
    shapes = add_burst_pressures(shapes.assign(depth_pct=shapes["depth_pct"] * shapes["filled_share"]), line)
    of_members, of_shapes = _with_ends(members).groupby("group_id"), shapes.groupby("group_id")
    governing = shapes[["group_id", "length_mm", "depth_pct"]].loc[
        of_shapes[f"burst_{line.assessment.burst_model}_mpa"].idxmin()
    ]
    governing = governing.set_index("group_id")
    groups = of_shapes[[*(f"burst_{name}_mpa" for name in BURST_MODELS), "safe_pressure_mpa"]].min()
    groups = groups.assign(
        erf=of_shapes["erf"].max(),
        members=of_members.size(),
        distance_m=of_members["distance_m"].min(),
        length_mm=of_members["end_mm"].max() - of_members["start_mm"].min(),
        depth_pct=of_members["depth_pct"].max(),
        governing_length_mm=governing["length_mm"],
        governing_depth_pct=governing["depth_pct"],
    )
    area_mpa = groups["burst_effective_area_mpa"] = (
        _effective_area_mpa(members, line).groupby(members["group_id"]).min()
    )
    if (by_area := pd.Series(goes_by_area(members, line), members.index).groupby(members["group_id"]).any()).any():
        safe_mpa = of_shapes["design_factor"].min() * area_mpa * (groups["safe_pressure_mpa"] > 0)
        groups["safe_pressure_mpa"] = safe_mpa.where(by_area, groups["safe_pressure_mpa"])
        groups["erf"] = (of_shapes["maop_mpa"].max() / safe_mpa).clip(upper=HIGHEST_ERF).where(by_area, groups["erf"])
    constants = {"line_id": members["line_id"].iloc[0], "interaction": line.assessment.interaction}
    return DEFECT_GROUPS.conform(groups.sort_values("distance_m").reset_index(), **constants)


def _with_ends(defects: pd.DataFrame) -> pd.DataFrame:
    start_mm = 1e3 * defects["distance_m"]
    return defects.assign(start_mm=start_mm, end_mm=start_mm + defects["length_mm"])


def _interacting(active: pd.DataFrame, rule: InteractionRule) -> Indices:
    """A label for each of these defects, which are in order of distance. Those that a chain of pairs joins share it."""
    diameter_mm, wall_mm, length_mm, clock_deg = (
        active[name].to_numpy() for name in ("diameter_mm", "wall_mm", "length_mm", "clock_deg")
    )
    start_mm, width_mm = (
        1e3 * active["distance_m"].to_numpy(),
        active["width_mm"].fillna(active["length_mm"]).to_numpy(),
    )
    along_mm, around_mm = (gap + _ROUNDING_MM for gap in interaction_gaps_mm(rule, diameter_mm, wall_mm))
    reach_mm = length_mm + along_mm.max()
    pairs = np.cumsum(np.searchsorted(start_mm, start_mm + reach_mm, "right") - np.searchsorted(start_mm, start_mm))
    labels = np.arange(len(active))
    for rows in np.split(np.arange(len(active)), np.flatnonzero(np.diff(pairs // _PAIRS_PER_BATCH)) + 1):
        a, b = starts_within(start_mm[rows], reach_mm[rows], start_mm)
        a = rows[a]
        apart_mm = np.abs(wrapped_deg(clock_deg[a] - clock_deg[b])) * np.pi * diameter_mm[a] / 360
        # A gap that is not known is not too wide.
        is_apart = apart_mm - (width_mm[a] + width_mm[b]) / 2 > np.maximum(around_mm[a], around_mm[b])
        is_apart |= start_mm[b] - start_mm[a] - length_mm[a] > np.maximum(along_mm[a], along_mm[b])
        a, b = labels[a[~is_apart]], labels[b[~is_apart]]
        links = sparse.coo_array((np.ones(len(a), bool), (a, b)), shape=(len(labels), len(labels)))
        labels = sparse.csgraph.connected_components(links, directed=False)[1][labels]
    return np.unique(labels, return_inverse=True)[1]


def _weakest_runs(members: pd.DataFrame, line: Line) -> pd.DataFrame:
    """DNV's combined defects: of each group, the run that is weakest as reported, as assessed, and some years on."""
    require(members, "defects", [*_AVERAGED, *PIPE_COLUMNS], "DNV's rule of interaction")
    members = members.assign(later_pct=expected_depth_pct(members, [_LOOK_AHEAD_YR], line.growth)[:, 0])
    members = members.assign(group=pd.factorize(members["group_id"])[0]).sort_values(["group", "start_mm"])
    # Members that overlap along the pipe count as one piece, as deep as the deepest.
    reached_mm = members.groupby("group")["end_mm"].cummax().groupby(members["group"]).shift()
    by_piece = members.groupby((~(members["start_mm"] < reached_mm)).cumsum())
    pieces = by_piece[[*_AVERAGED, "later_pct", "end_mm", "group"]].max()
    start_mm, end_mm, group = by_piece["start_mm"].min().to_numpy(), pieces["end_mm"].to_numpy(), pieces.pop("group")
    group, filled_mm = group.to_numpy(), np.maximum(end_mm - start_mm, _ROUNDING_MM)
    sums = pieces[[*_AVERAGED, "later_pct"]].assign(filled=1.0).mul(filled_mm, axis=0).cumsum(skipna=False)
    sums = pd.DataFrame(np.pad(sums.to_numpy(), ((1, 0), (0, 0))), columns=sums.columns)

    model = BURST_MODELS[line.assessment.burst_model]
    intact_mpa = model.pressure_mpa(members["diameter_mm"], members["wall_mm"], 0, 0, members[model.strength_column])
    pipes = members.loc[(intact_mpa / members["maop_mpa"]).groupby(members["group"]).idxmin()]
    growing = pd.DataFrame({"grown_yr": grown_yr(members), "rate_factor": rate_factors(members)[:, 0]})
    pipes = pipes.assign(**growing.groupby(members["group"].to_numpy()).max().set_axis(pipes.index))
    diameter_mm, wall_mm = pipes["diameter_mm"].to_numpy()[group], pipes["wall_mm"].to_numpy()[group]
    last_of_group = np.searchsorted(group, group, "right") - 1

    def span_mm(first: Indices, last: Indices) -> Floats:
        return np.maximum(end_mm[last] - start_mm[first], _ROUNDING_MM)

    runs = set()
    for depth in ("depth_pct", "depth_now_pct", "later_pct"):
        area, weakest, weakest_last = sums[depth].to_numpy(), np.full(len(group), np.inf), last_of_group.copy()
        first = np.arange(len(group))
        for more in (*range(_LONGEST_RUN), len(group)):
            last = np.minimum(first + more, last_of_group[first])
            depth_mm = (area[last + 1] - area[first]) / span_mm(first, last) * wall_mm[first] / 100
            strength = model.pressure_mpa(diameter_mm[first], wall_mm[first], depth_mm, span_mm(first, last), 1)
            is_weaker = strength < weakest[first]
            weakest[first[is_weaker]], weakest_last[first[is_weaker]] = strength[is_weaker], last[is_weaker]
            if not len(first := first[last < last_of_group[first]]):
                break
        first = pd.Series(weakest).groupby(group).idxmin().to_numpy()
        runs |= set(zip(first, weakest_last[first], strict=True))
    first, last = np.array(sorted(runs)).T
    totals = sums.iloc[last + 1].reset_index(drop=True) - sums.iloc[first].reset_index(drop=True)
    means = totals[_AVERAGED].div(totals["filled"], axis=0).clip(lower=0)
    return (
        pipes.iloc[group[first]]
        .reset_index(drop=True)
        .assign(
            **means, length_mm=span_mm(first, last), filled_share=(totals["filled"] / span_mm(first, last)).clip(0, 1)
        )
        .assign(depth_rate_correlation=means["depth_rate_correlation"].clip(upper=1))
    )
