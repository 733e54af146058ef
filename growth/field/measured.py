"""Assesses a defect on what a crew measured, or on the depth or the rate that an engineer has stated."""

import numpy as np
import pandas as pd
from scipy import interpolate, special

from ...core.arrays import Floats
from ...core.compute.ids import positions
from ...core.findings import Findings, as_text
from ...core.settings import Line
from ...core.tables.growth import RATE_PERCENTILES
from ...core.topics import Topic
from ...core.units import DAYS_PER_YEAR
from ...matching.field.follow import is_as_long
from ..distribution import SCORES

_LENGTH_SD_MM = 3.0
# A recoated defect that reads this much deeper than it was measured counts as growing.
_REGROWN_SDS = 1.645
# A finding far shallower than expected says more of the call than of the rate.
_SHALLOWEST_SDS = 2.0
_Z_VALUES = np.linspace(-5, 8, 261)
_RATES = ["rate_mm_yr", "linear_rate_mm_yr", *RATE_PERCENTILES]
_DOUBTFUL_SHARE, _DEEP_PCT = 0.25, 30.0


def has_regrown(calls: pd.DataFrame, found_pct: pd.Series, line: Line) -> pd.Series:
    read_pct = calls["depth_pct"] - calls["depth_bias_pct"].fillna(0).clip(upper=0)
    return read_pct - found_pct > _REGROWN_SDS * np.hypot(calls["depth_sd_pct"], line.sizing.field_sd_pct)


def with_measurements(defects: pd.DataFrame, results: pd.DataFrame, line: Line, findings: Findings) -> pd.DataFrame:
    """`defects` have their growth. A measurement replaces the call, unless a later run has read a defect that can grow.

    It is then a least depth, as is one of a part of the defect.
    """
    results = results[positions(results["defect_id"], defects["defect_id"]) >= 0]
    if results.empty:
        return defects
    found = _governing(results)
    own = defects.iloc[positions(found["defect_id"], defects["defect_id"])].copy()
    found = found.set_axis(own.index)
    is_reread = own["read_on"] > found["found_on"]
    called = own.assign(depth_pct=own["depth_pct"] + own["added_by_digs_pct"].fillna(0))
    is_growing = is_reread & (
        has_regrown(called, found["depth_pct"].fillna(found["called_depth_pct"]), line) | ~is_as_long(own, found)
    )
    is_stopped = found["stops_growth"] & found["is_whole"] & ~is_growing
    # A crew that looked from outside, and measured no wall, cannot have seen internal corrosion.
    is_blind = (found["finding"] == "nothing") & (own["surface"] == "internal") & found["wall_mm"].isna()
    is_blind &= found["remaining_wall_mm"].isna()
    is_sized = found["depth_pct"].notna() & found["is_whole"] & (~is_reread | is_stopped) & ~is_blind
    is_gone = is_sized & (found["finding"] == "nothing") & ~is_reread
    is_sized &= found["finding"] != "nothing"
    _flag(own, found, is_growing & found["stops_growth"], is_blind, is_gone, findings)
    is_floored = ~is_sized & (found["depth_pct"] > 0)
    own = pd.concat(
        [
            _as_measured(own[is_sized], found[is_sized], line),
            _at_least(own[is_floored], found[is_floored], line),
            own[~is_sized & ~is_floored],
        ]
    ).loc[own.index]
    own.loc[is_stopped] = _with_rate(own[is_stopped], 0.0, "recoated", line).assign(length_rate_mm_yr=0.0)
    own["status"] = own["status"].mask(is_gone & (own["status"] == "active"), "cleared")
    own["field_note"] = _notes(found, is_sized | is_gone, is_stopped, is_growing)
    return _replaced(defects, own)


def with_stated(defects: pd.DataFrame, decisions: pd.DataFrame, line: Line) -> pd.DataFrame:
    """For the decisions that state a depth or a rate. A stated depth is of its row's run, and keeps that tolerance."""
    for decision in decisions.itertuples():
        own = defects[defects["defect_id"] == decision.defect_id].copy()
        if decision.decision == "rate" and not (
            decision.is_least is True and (own["rate_mm_yr"] > decision.amount).any()
        ):
            own = _with_rate(own, decision.amount, "decision", line)
        elif decision.decision == "depth":
            is_of_run = own["sized_by"] != "field"
            own["read_on"] = own["read_on"].mask(is_of_run, decision.named_on)
            own = _with_depth(own, pd.Series(decision.amount, own.index), own["depth_sd_pct"]).assign(
                sized_by="decision"
            )
        defects = _replaced(defects, own)
    return defects


def _governing(results: pd.DataFrame) -> pd.DataFrame:
    """For each defect, its last measurement, and the deepest of that day. A recoat counts if it came no earlier."""
    results = results.assign(is_measured=results["depth_pct"].notna())
    found = results.sort_values(["is_measured", "found_on", "depth_pct"]).drop_duplicates("defect_id", keep="last")
    recoated_on = results["found_on"][results["stops_growth"] & results["is_whole"]].groupby(results["defect_id"]).max()
    is_whole = results["is_whole"].groupby([results["defect_id"], results["found_on"]]).transform("any")
    stops_growth = recoated_on.reindex(found["defect_id"]).to_numpy() >= found["found_on"]
    # The deepest pit of a cluster does not give the cluster's length.
    found.loc[~found["is_whole"], ["length_mm", "width_mm", "profile"]] = None
    return found.assign(stops_growth=stops_growth, is_whole=is_whole)


def _as_measured(own: pd.DataFrame, found: pd.DataFrame, line: Line) -> pd.DataFrame:
    own, has_length = _with_learnt_rate(own, found, line), found["length_mm"].notna()
    own = own.assign(
        read_on=found["found_on"],
        length_mm=found["length_mm"].fillna(own["length_mm"]),
        length_sd_mm=own["length_sd_mm"].mask(has_length, _LENGTH_SD_MM),
        sizing_tolerance_mm=own["sizing_tolerance_mm"].mask(has_length, 0.0),
        sizing_tolerance_pct=0.0,
        width_mm=found["width_mm"].fillna(own["width_mm"]),
        wall_mm=found["wall_mm"].fillna(own["wall_mm"]),
        sized_by="field",
    )
    own = _with_depth(own, found["depth_pct"], pd.Series(line.sizing.field_sd_pct, own.index))
    return own.assign(profile=found["profile"], profile_from=found["profile"].mask(found["profile"].notna(), "field"))


def _with_depth(own: pd.DataFrame, depth_pct: pd.Series, sd_pct: pd.Series) -> pd.DataFrame:
    """As of `read_on`. The shape that the vendor gave went with another depth."""
    return own.assign(
        **dict.fromkeys(("depth_pct", "depth_expected_pct", "depth_now_pct"), depth_pct),
        **dict.fromkeys(("depth_sd_pct", "depth_expected_sd_pct", "depth_now_sd_pct"), sd_pct),
        **dict.fromkeys(("depth_bias_pct", "added_by_digs_pct", "vendor_effective_area_mpa"), np.nan),
        **dict.fromkeys(("profile", "profile_from"), None),
        depth_rate_correlation=0.0,
        grown_yr=(own["inspected_on"] - own["read_on"]).dt.days / DAYS_PER_YEAR,
    )


def _with_learnt_rate(own: pd.DataFrame, found: pd.DataFrame, line: Line) -> pd.DataFrame:
    """By Bayes' rule over the rate's z-value, on which both the depth at the run and the growth since depend."""
    if line.growth.model == "stated" or own.empty:
        return own
    basis = interpolate.make_interp_spline(SCORES, np.eye(len(SCORES)), k=1)(_Z_VALUES).T
    rates = np.maximum(own[list(RATE_PERCENTILES)].to_numpy() @ basis, 0)
    since_yr = (found["found_on"] - own["read_on"]).dt.days.clip(lower=0) / DAYS_PER_YEAR
    depth, sd, correlation, per_mm, found_pct = (
        np.asarray(values, float)[:, None]
        for values in (
            *own[["depth_now_pct", "depth_now_sd_pct", "depth_rate_correlation"]].T.to_numpy(),
            100 * since_yr / own["wall_mm"],
            found["depth_pct"],
        )
    )
    at_dig_pct, middle = depth + correlation * sd * _Z_VALUES + per_mm * rates, np.abs(_Z_VALUES).argmin()
    spread_pct = np.hypot(sd * np.sqrt(1 - correlation**2), line.sizing.field_sd_pct)
    found_pct = np.maximum(found_pct, at_dig_pct[:, [middle]] - _SHALLOWEST_SDS * spread_pct)
    prior = special.softmax(-(_Z_VALUES**2) / 2)
    shares = special.softmax(-(_Z_VALUES**2 + ((found_pct - at_dig_pct) / spread_pct) ** 2) / 2, axis=1)
    beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1] - shares / 2
    percentiles = [
        np.interp(-special.ndtr(-SCORES), -row, own_rates) for row, own_rates in zip(beyond, rates, strict=True)
    ]
    factor = (shares * rates).sum(axis=1) / np.maximum(rates @ prior, 1e-12)
    means = own[["rate_mm_yr", "linear_rate_mm_yr"]].mul(factor, axis=0)
    return own.assign(**means, **dict(zip(RATE_PERCENTILES, np.transpose(percentiles), strict=True)))


def _at_least(own: pd.DataFrame, found: pd.DataFrame, line: Line) -> pd.DataFrame:
    """Metal does not grow back, and what has been lost since the measurement gives a least rate."""
    is_deeper = found["depth_pct"] > own["depth_pct"]
    since_yr = ((own["read_on"] - found["found_on"]).dt.days / DAYS_PER_YEAR).where(found["is_whole"])
    lost_mm = (own["depth_expected_pct"] - found["depth_pct"]) / 100 * own["wall_mm"]
    lost_sd_mm = np.hypot(own["depth_expected_sd_pct"], line.sizing.field_sd_pct) / 100 * own["wall_mm"]
    since_yr = since_yr.where((since_yr > 0) & (line.growth.model != "stated")).clip(lower=1)
    short_mm_yr = (lost_mm / since_yr - own["rate_mm_yr"]).fillna(0).clip(lower=0)
    # The rise is as unsure as the two depths, but a small one must not bring a wide spread with it.
    short_sd_mm_yr = np.fmin(lost_sd_mm / since_yr, short_mm_yr / 2)
    return own.assign(
        **own[["depth_pct", "depth_expected_pct", "depth_now_pct"]].clip(lower=found["depth_pct"], axis=0),
        **own[_RATES].add(short_mm_yr, axis=0) + np.outer(short_sd_mm_yr, [0, 0, *SCORES]),
        **own[["vendor_effective_area_mpa", "profile", "profile_from"]].mask(is_deeper, axis=0),
    )


def _with_rate(own: pd.DataFrame, rate_mm_yr: float, source: str, line: Line) -> pd.DataFrame:
    """Linear and exact. Under a stated model it scales the stated distribution."""
    factor: Floats | float = 1.0
    if line.growth.model == "stated":
        factor = own["rate_factor"] * rate_mm_yr / own["rate_mm_yr"].clip(lower=1e-9)
    law = own["growth_law"] if line.growth.model == "stated" else "linear"
    rates = dict.fromkeys(_RATES, rate_mm_yr)
    return own.assign(**rates, rate_cov=0.0, rate_source=source, rate_factor=factor, growth_law=law)


def _replaced(defects: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """Only the columns that change are copied."""
    defects, own = defects.copy(deep=False), own.astype(defects.dtypes.to_dict())
    for name in (name for name in own if not own[name].equals(defects[name].loc[own.index])):
        defects.loc[own.index, name] = own[name]
    return defects


def _notes(found: pd.DataFrame, is_sized: pd.Series, is_stopped: pd.Series, is_growing: pd.Series) -> pd.Series:
    what = ("Measured as " + as_text(found["depth_pct"], ".0f") + "% deep").where(found["depth_pct"] > 0)
    what = what.fillna(found["finding"].map({"nothing": "Nothing was found"})).fillna("Dug").astype("str")
    effect = np.select(
        [is_growing & found["stops_growth"], is_stopped, is_sized, ~found["is_whole"]],
        [
            ", and recoated. A later run reads it larger, so it is assessed on that run",
            ", and recoated, so it no longer grows",
            "",
            ". That is of a part of it, and gives only a least depth",
        ],
        ". It is still assessed on its call",
    )
    return what + " on " + found["found_on"].dt.date.astype("str") + " (" + found["place"] + ")" + effect + "."


def _flag(
    own: pd.DataFrame,
    found: pd.DataFrame,
    has_grown: pd.Series,
    is_blind: pd.Series,
    is_gone: pd.Series,
    findings: Findings,
) -> None:
    found_pct, called_pct = (as_text(found[name], ".0f") for name in ("depth_pct", "called_depth_pct"))
    is_deep, check = found["called_depth_pct"] >= _DEEP_PCT, "Check that the crew dug the right joint, and its units."
    is_slight = found["depth_pct"].between(0, _DOUBTFUL_SHARE * found["called_depth_pct"], "right")
    regrown = "it was recoated, and a later run reads it " + as_text(own["depth_pct"], ".0f") + "% deep or far longer."
    for topic, rows, words in (
        (Topic.RECOAT_IN_DOUBT, has_grown, regrown + " It is assessed on that run, and as growing."),
        (Topic.FIELD_DOUBTFUL, is_blind, "nothing was found, but it is internal and no wall was measured. It stays."),
        (Topic.FIELD_DOUBTFUL, is_gone & is_deep, "nothing was found of a call of " + called_pct + f"%. {check}"),
        (
            Topic.FIELD_DOUBTFUL,
            is_slight & is_deep,
            found_pct + "% was found of a call of " + called_pct + f"%. {check}",
        ),
    ):
        rows = rows & (own["status"] == "active")
        findings.flag(topic, (found["place"] + ": " + words)[rows], own["feature_id"][rows])
