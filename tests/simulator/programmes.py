"""Simulated lines whose future is known, and dig programmes for them: pigtrail's, the ideal and the conventional.

The ideal applies the leak target to the exact posterior of one who knows these laws, the true matches and each
colony's activity. It shares no code with the product.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import stats

from .growth import tools_with
from .line import as_year, simulate_line
from .scoring import DATES, MERGING_TOOLS, TOOLS, assess_simulated

YEARS, LEAK_PCT, LEAK_TARGET = 7, 80.0, 1e-3
BANDS = (0, 1e-4, 1e-3, 1e-2, 0.1, 0.5, 1.01)
_TOLERANCE_PCT = 10.0
_NOW, _SPAN_YR = as_year(DATES[-1]), as_year(DATES[-1]) - as_year(DATES[0])
_DEPTH_EDGES, _RATE_EDGES = np.append(np.arange(0, 101.0), 1e4), np.append(-1e-9, np.geomspace(0.01, 60, 140))


def lognormal(median, log_sd):
    return stats.lognorm(log_sd, scale=median)


@dataclass(frozen=True)
class Pits:
    """A share of a line's pits, in % of wall and years. They have a depth at the first run, or else an age at the last.

    Their rates are multiplied by their colony's activity if they `follow` it.
    """

    share: float
    rate: object
    first_depth: object = stats.gamma(5, scale=3.0)
    age: object = None
    follow: bool = False

    def depth_now(self, rate, rng):
        if self.age:
            return rate * self.age.rvs(len(rate), rng)
        return self.first_depth.rvs(len(rate), rng) + rate * _SPAN_YR

    def cells(self, activity, rates):
        """The probability of each depth now and rate."""
        edges = _DEPTH_EDGES[:, None]
        below = self.age.cdf(edges / rates) if self.age else self.first_depth.cdf(edges - rates * _SPAN_YR)
        return np.diff(below, axis=0) * np.diff(self.rate.cdf(_RATE_EDGES / (activity if self.follow else 1)))


DORMANT = lognormal(0.002, 0.1)
QUIET = (Pits(0.8, DORMANT), Pits(0.2, lognormal(0.35, 0.6)))
ACTIVE = (Pits(1.0, lognormal(1.0, 0.35), follow=True),)
COLONIES = lognormal(0.8, 0.65)


@dataclass(frozen=True)
class Kind:
    """Each colony has an `activity`, or each stretch if `stretch_m` is given."""

    pits: tuple
    activity: object = None
    tools: tuple = TOOLS
    count: int = 5000
    scattered_activity: float = 0.25
    stretch_m: float | None = None

    @property
    def dates(self):
        return DATES[-len(self.tools) :]

    def simulate(self, seed):
        line, rng = (
            simulate_line(seed, self.count // 3, self.count, self.count // 30),
            np.random.default_rng([seed, 1]),
        )
        place = line.defects["distance_m"] // self.stretch_m if self.stretch_m else line.defects["colony"]
        place = place.to_numpy(int)
        # In steps of 5%, so that the ideal needs few priors. Scattered pits come last.
        drawn = self.activity.rvs(place.max() + 1, rng) if self.activity else np.ones(place.max() + 1)
        steps = np.round(np.log(np.append(drawn, self.scattered_activity)) / 0.05)
        activity, shares = np.exp(0.05 * steps)[place], np.array([pits.share for pits in self.pits])
        kind, (rate, depth) = rng.choice(len(shares), self.count, p=shares / shares.sum()), np.zeros((2, self.count))
        for number, pits in enumerate(self.pits):
            own = kind == number
            rate[own] = np.maximum(pits.rate.rvs(own.sum(), rng) * (activity[own] if pits.follow else 1), 1e-6)
            depth[own] = pits.depth_now(rate[own], rng)
        truth = {"k": rate * line.wall_mm / 100, "began": _NOW - depth / rate, "activity": activity}
        return replace(line, defects=line.defects.assign(**truth, depth_pct=depth, rate_pct_yr=rate))


SIX_KINDS = {
    "Quiet": Kind(QUIET),
    "Active colonies": Kind(ACTIVE, COLONIES),
    "Quiet, with rare old fast pits": Kind((*QUIET, Pits(0.005, lognormal(3.3, 0.3), stats.gamma(2, scale=4)))),
    "Quiet, with young fast pits": Kind((*QUIET, Pits(0.01, lognormal(7.0, 0.45), age=stats.uniform(0, 7)))),
    "Quiet; the last tool detects far more": Kind(
        QUIET, tools=tools_with(missed_share=(0.8, 0.8, 0.03), threshold_pct=(20, 20, 10))
    ),
    "Active, with a coarse tool": Kind(ACTIVE, COLONIES, tools_with(depth_sd_pct=15.6)),
}
_STEADY_BIRTHS = Pits(0.01, stats.weibull_min(1.5, scale=4.5), age=stats.uniform(0, 25))
FURTHER_KINDS = {
    "Quiet, 100 pits": Kind(QUIET, count=100),
    "Active, 100 pits": Kind(ACTIVE, COLONIES, count=100),
    "Quiet, two runs": Kind(QUIET, tools=TOOLS[1:]),
    "Active, two runs": Kind(ACTIVE, COLONIES, TOOLS[1:]),
    "Young fast pits, two runs": replace(SIX_KINDS["Quiet, with young fast pits"], tools=TOOLS[1:]),
    "Active, merged boxes": Kind(ACTIVE, COLONIES, MERGING_TOOLS),
    "Active colonies and active lone pits": Kind(ACTIVE, COLONIES, scattered_activity=0.7),
    "Activity by stretches of 60 m": Kind(ACTIVE, lognormal(0.6, 0.65), stretch_m=60),
    "Quiet, 5% of errors four times as large": Kind(QUIET, tools=tools_with(wild_share=0.05)),
    "Quiet; the earlier tools miss shallow pits": Kind(QUIET, tools=tools_with(half_detected_pct=(30, 25, 0))),
    "Pareto rates, uniform depths": Kind((Pits(1, stats.lomax(4, scale=1.3), stats.uniform(2, 33)),)),
    "Exponential rates, pits that keep beginning": Kind(
        (Pits(1, stats.expon(scale=0.6), age=stats.uniform(0, 40), follow=True), _STEADY_BIRTHS),
        stats.gamma(4, 0, 0.25),
    ),
}


def ideal_pf(kind, line, read_pct):
    """By pit and quarter of a year. `read_pct` has a column for each run, with NaN where that did not list the pit."""
    depths, rates = (
        np.minimum(_DEPTH_EDGES[:-1] + 0.5, 100),
        np.append(1e-3, np.sqrt(_RATE_EDGES[1:-1] * _RATE_EDGES[2:])),
    )
    likelihoods = []
    for tool, date in zip(kind.tools, kind.dates, strict=True):
        then = np.maximum(depths[:, None] - rates * (_NOW - as_year(date)), 0).ravel()
        edges = np.append(np.arange(tool.threshold_pct - 0.5, 100), np.inf)[:, None]
        below = sum(
            share * stats.norm.cdf(edges, then, width * tool.depth_sd_pct)
            for share, width in ((1 - tool.wild_share, 1), (tool.wild_share, 4))
        )
        listed = np.diff(below, axis=0) * tool.detected(then)
        likelihoods.append(np.vstack([listed, 1 - listed.sum(axis=0)]) + 1e-15)
    rows = np.nan_to_num(read_pct.to_numpy() - [tool.threshold_pct for tool in kind.tools], nan=-1).astype(int)
    grown = depths[:, None, None] + rates[:, None] * np.arange(4 * YEARS + 1) / 4
    has_leaked, pf = (grown >= LEAK_PCT).reshape(-1, grown.shape[2]), np.empty((len(rows), grown.shape[2]))
    for activity, own in line.defects.loc[read_pct.index].reset_index().groupby("activity").indices.items():
        prior = sum(pits.share * pits.cells(activity, rates) for pits in kind.pits).ravel()
        for some in np.array_split(own, len(own) // 500 + 1):
            cells = prior * np.prod([table[row] for table, row in zip(likelihoods, rows[some].T, strict=True)], axis=0)
            pf[some] = cells @ has_leaked / cells.sum(axis=1, keepdims=True)
    return pd.DataFrame(pf, read_pct.index)


def conventional_due_yr(kind, read_pct):
    """Depth plus tolerance, grown at the pit-to-pit rate or the line's mean rate, whichever is higher."""
    before, now = read_pct.iloc[:, -2], read_pct.iloc[:, -1]
    own = (now - before) / (_NOW - as_year(kind.dates[-2]))
    tolerance_pct = _TOLERANCE_PCT * kind.tools[-1].depth_sd_pct / TOOLS[-1].depth_sd_pct
    return ((LEAK_PCT - now - tolerance_pct) / np.fmax(own, max(own.mean(), 1e-6))).clip(lower=0)


@dataclass(frozen=True)
class Scored:
    """`pits` are those that the last run lists. Each has when it leaks, and when each programme finds it due."""

    pits: pd.DataFrame
    review: pd.DataFrame

    @property
    def scores(self):
        """A leak is missed if it comes within the seven years and before its joint is dug."""
        pits = self.pits
        scores = {"leaks": (pits["leak_yr"] <= YEARS).sum(), **pits[["pf", "ideal_pf"]].sum()}
        for name in ("pigtrail", "ideal", "conventional"):
            dug_yr = pits.groupby("joint")[name].transform("min")
            scores[f"{name} digs"] = pits["joint"][dug_yr <= YEARS].nunique()
            scores[f"{name} missed"] = (pits["leak_yr"].clip(lower=0) < dug_yr.clip(upper=YEARS)).sum()
        return scores | {"promised": pits["pf"].clip(upper=LEAK_TARGET).sum()}


def calibration(pits):
    """By band of pigtrail's probability of a leak within the seven years: its sum, and the leaks that came."""
    by_band = pits.assign(leaks=pits["leak_yr"] <= YEARS).groupby(
        pd.cut(pits["pf"], BANDS, right=False), observed=False
    )
    return by_band[["pf", "leaks"]].sum().assign(pits=by_band.size())


def score_programmes(kind, seed):
    line = kind.simulate(seed)
    sizing = f"[lines.sim.sizing]\ndepth_tolerance_pct = {_TOLERANCE_PCT * kind.tools[-1].depth_sd_pct / 7.8}\n"
    with TemporaryDirectory() as folder:
        tables = assess_simulated(Path(folder), line, kind.tools, kind.dates, sizing, seed)
    real = tables["truth"].query("kind == 'metal_loss' and truth >= 0")
    read_pct = real.pivot(index="truth", columns="date", values="depth_pct").dropna(subset=kind.dates[-1])
    ideal = ideal_pf(kind, line, read_pct)
    listed = tables["repair_priority"][["defect_id", "due_date"]].set_index("defect_id").join(tables["truth"])
    by_year = tables["defect_pf"].query(f"year == {YEARS}").set_index("defect_id")
    true = line.defects
    of_pits = {
        "leak_yr": (LEAK_PCT - true["depth_pct"]) / true["rate_pct_yr"],
        "ideal_pf": ideal.iloc[:, -1],
        # The last quarter in which it is within the target.
        "ideal": ((ideal <= LEAK_TARGET).sum(axis=1) - 1).clip(lower=0).where(ideal.iloc[:, -1] > LEAK_TARGET) / 4,
        "conventional": conventional_due_yr(kind, read_pct),
    }
    pits = listed[["truth", "joint"]].assign(
        pigtrail=(listed["due_date"] - pd.Timestamp(DATES[-1])).dt.days / 365.25, pf=by_year["pf"]
    )
    pits = pits.join(pd.DataFrame(of_pits), on="truth").fillna({"pf": 0, "ideal_pf": 0})
    return Scored(pits.fillna(np.inf), tables["review"])
