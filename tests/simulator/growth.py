"""Simulated lines on which growth is scored, most of which break an assumption of the product's model."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pigtrail import growth, matching
from pigtrail.core.findings import Findings
from pigtrail.core.settings.loading import parse_settings

from .line import TrueLine, as_year, simulate_line
from .scoring import DATES, MERGING_TOOLS, TOOLS, as_features

_STRETCH_M = 60


def growing_at(line, rate_mm_yr, first_depth_mm):
    """`line` with pits that are so deep at the first run, whatever their rates. A rate of 0 becomes a tiny one."""
    rate_mm_yr = np.maximum(rate_mm_yr, 1e-9)
    began = as_year(DATES[0]) - first_depth_mm / rate_mm_yr
    return replace(line, defects=line.defects.assign(k=rate_mm_yr, began=began))


def _by_stretch(line, draw):
    """One value for each stretch of the line, and so for each colony."""
    stretch = (line.defects["distance_m"] // _STRETCH_M).astype(int).to_numpy()
    return draw(stretch.max() + 1)[stretch]


def active_colonies(line, rng):
    count, activity = len(line.defects), _by_stretch(line, lambda size: rng.lognormal(-0.25, 0.7, size))
    return growing_at(line, 0.1 * activity * rng.lognormal(-0.06, 0.35, count), rng.gamma(4, 0.4, count))


def gamma_rates(line, rng):
    count, mean_mm_yr = len(line.defects), _by_stretch(line, lambda size: rng.gamma(2, 0.04, size))
    return growing_at(line, mean_mm_yr * rng.gamma(4, 0.25, count), rng.uniform(0.5, 3, count))


def deep_but_slow_colonies(line, rng):
    depth_mm = _by_stretch(line, lambda size: rng.gamma(5, 0.35, size)) * rng.lognormal(0, 0.25, len(line.defects))
    return growing_at(line, active_colonies(line, rng).defects["k"], depth_mm)


def dormant_colonies(line, rng):
    is_active = _by_stretch(line, lambda size: rng.random(size) < 0.4)
    return growing_at(line, 2 * line.defects["k"] * is_active, rng.gamma(4, 0.4, len(line.defects)))


def dormant_pits(line, rng):
    count = len(line.defects)
    return growing_at(line, 1.5 * line.defects["k"] * (rng.random(count) < 0.5), rng.gamma(4, 0.4, count))


class ChangedLine(TrueLine):
    """Each pit's rate is multiplied by its `change` from the second run on."""

    def depth_mm(self, date):
        then_mm = super().depth_mm(min(date, DATES[1]))
        return (then_mm + self.defects["change"] * (super().depth_mm(date) - then_mm)).clip(upper=self.wall_mm)

    def rate_mm_yr(self, date):
        return super().rate_mm_yr(date) * (self.defects["change"] if date > DATES[1] else 1)


def changing_rates(line, rng):
    line = active_colonies(line, rng)
    return ChangedLine(**vars(line) | {"defects": line.defects.assign(change=rng.gamma(9, 1 / 9, len(line.defects)))})


def tools_with(tools=TOOLS, **changes):
    """A change that is a tuple has a value for each run."""
    return [
        replace(tool, **{name: value[run] if isinstance(value, tuple) else value for name, value in changes.items()})
        for run, tool in enumerate(tools)
    ]


@dataclass(frozen=True)
class Case:
    line: dict = field(default_factory=dict)
    change: object = active_colonies
    tools: tuple = TOOLS
    stated_sd_pct: float = 7.8

    def simulate(self, seed, defects=1000):
        line = simulate_line(seed, **{"joints": 400, "defects": defects} | self.line)
        return self.change(line, np.random.default_rng(seed)) if self.change else line

    def grow(self, seed, defects=1000, settings=""):
        line = self.simulate(seed, defects)
        return grow(line, self.tools, DATES[-len(self.tools) :], settings, seed, self.stated_sd_pct)


CASES = {
    "Colonies of differing activity": Case(),
    "Depth in proportion to rate, colonies much alike": Case(change=None),
    "The same at 0.2 mm/yr": Case({"mean_rate_mm_yr": 0.2}, None),
    "The same at 0.03 mm/yr": Case({"mean_rate_mm_yr": 0.03}, None),
    "Pits that begin between the runs": Case({"began": (1990, 2020), "mean_rate_mm_yr": 0.13}, None),
    "Power law, n = 0.5": Case({"exponent": 0.5, "mean_rate_mm_yr": 0.14}, None),
    "Gamma rates and uniform depths": Case(change=gamma_rates),
    "Deep colonies that are no faster": Case(change=deep_but_slow_colonies),
    "Rates that change by a third at the second run": Case(change=changing_rates),
    "60% of colonies dormant": Case(change=dormant_colonies),
    "Half of the pits dormant, at random": Case(change=dormant_pits),
    "Merged boxes": Case(tools=MERGING_TOOLS),
    "Thresholds of 20, 15 and 10%, and 15% missed": Case(
        tools=tools_with(threshold_pct=(20, 15, 10), missed_share=0.15)
    ),
    "Errors half as large again as stated": Case(tools=tools_with(depth_sd_pct=11.7)),
    "Errors half as large as stated": Case(tools=tools_with(depth_sd_pct=3.9)),
    "5% of errors four times as large": Case(tools=tools_with(wild_share=0.05)),
    "Second run 5% too deep": Case(tools=tools_with(depth_bias_pct=(0, 5, 0))),
    "Last run 4% too deep": Case(tools=tools_with(depth_bias_pct=(0, 0, 4))),
    "Last run 4% too shallow": Case(tools=tools_with(depth_bias_pct=(0, 0, -4))),
    "Only two runs": Case(tools=TOOLS[1:]),
}


@dataclass(frozen=True)
class Grown:
    """`defects` has the truth too, and the two-point rate of each pit that the last two runs both report."""

    defects: pd.DataFrame
    fit: pd.Series
    tool_fits: pd.DataFrame
    findings: Findings

    @property
    def scores(self):
        """A pit that is through the wall has no true rate."""
        pits = self.defects.dropna(subset="two_point_mm_yr").query("true_depth_pct < 100")
        errors = pits[["rate_mm_yr", "two_point_mm_yr"]].sub(pits["true_rate_mm_yr"], axis=0)
        rmse = np.sqrt((errors**2).mean())
        return {
            "rmse_ratio": rmse["rate_mm_yr"] / rmse["two_point_mm_yr"],
            "bias_mm_yr": errors["rate_mm_yr"].mean(),
            "coverage": pits["true_rate_mm_yr"].between(pits["rate_p05_mm_yr"], pits["rate_p95_mm_yr"]).mean(),
            "above_p99": (pits["true_rate_mm_yr"] > pits["rate_p99_mm_yr"]).mean(),
        }


def grow(line, tools=TOOLS, dates=DATES, settings="", seed=0, stated_sd_pct=7.8, stated_bias_pct=None):
    """Match the runs and estimate their growth. `stated_bias_pct` is by date."""
    features, findings = as_features(line, tools, dates, seed), Findings()
    features = features.assign(depth_sd_pct=stated_sd_pct, depth_bias_pct=features["date"].map(stated_bias_pct or {}))
    matched = matching.match_runs(features, Findings())
    defects = matching.latest_run(features).query("kind == 'metal_loss'").assign(defect_id=lambda d: d["feature_id"])
    sightings = matching.trace_sightings(defects, features, matched.matches)
    line_settings = parse_settings(f"[lines.sim]\n{settings}").line("sim")
    fitted = growth.fit_growth(defects, sightings, matched.absences, line_settings, findings)

    real = features.query("kind == 'metal_loss' and truth >= 0")
    read_mm = real.pivot(index="truth", columns="date", values="depth_pct") / 100 * line.wall_mm
    truth = {
        "true_rate_mm_yr": line.rate_mm_yr(dates[-1]).round(6),
        "true_depth_pct": 100 * line.depth_mm(dates[-1]) / line.wall_mm,
        "two_point_mm_yr": (read_mm[dates[-1]] - read_mm[dates[-2]]) / (as_year(dates[-1]) - as_year(dates[-2])),
    }
    defects = fitted.defects.join(pd.DataFrame(truth), on="truth")
    return Grown(defects, fitted.growth_fits.iloc[0], fitted.tool_fits, findings)
