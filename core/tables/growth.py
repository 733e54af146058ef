"""The columns and tables that hold what was learnt of growth."""

from typing import get_args

from ..settings.project import GrowthModelName
from . import columns as c
from .schema import Column, Table

RATE_PERCENTILES = {
    "rate_p05_mm_yr": 0.05,
    "rate_p50_mm_yr": 0.5,
    "rate_p95_mm_yr": 0.95,
    "rate_p99_mm_yr": 0.99,
    "rate_p999_mm_yr": 0.999,
    "rate_p99999_mm_yr": 0.99999,
}
RATE_SOURCES = (
    *("matched", "absent_before", "own_slope", "population", "line_age", "prior"),
    *("two_point", "half_life", "stated", "recoated", "decision"),
)
_GROWTH_LAW = Column("growth_law", "VARCHAR", "The law behind the forecast.", choices=("linear", "power"))


def _size(name: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", meaning, c.NOT_NEGATIVE)


GROWTH_OF_DEFECTS = (
    _GROWTH_LAW,
    Column("rate_source", "VARCHAR", "What the rate rests on.", choices=RATE_SOURCES),
    Column("depth_expected_pct", "DOUBLE", "Expected depth now, where the forecast starts, % of wall.", c.PERCENT),
    _size("depth_expected_sd_pct", "Its standard deviation, % of wall."),
    Column(
        "depth_now_pct",
        "DOUBLE",
        "Where the probabilities start: that, or deeper if a run reads shallower, % of wall.",
        c.PERCENT,
    ),
    _size("depth_now_sd_pct", "The standard deviation that they give it, to match its upper tail, % of wall."),
    Column("depth_rate_correlation", "DOUBLE", "Correlation of that depth with the rate's z-value.", c.SHARE),
    _size("rate_mm_yr", "Expected depth rate now, under growth_law, mm/yr."),
    *(
        _size(name, f"The depth rate now is below this with probability {p:g}, mm/yr.")
        for name, p in RATE_PERCENTILES.items()
    ),
    _size("rate_cov", "Coefficient of variation of the rate."),
    _size("linear_rate_mm_yr", "Expected depth rate under the linear law, mm/yr."),
    Column("fitted_rate_mm_yr", "DOUBLE", "Slope through this defect's own sightings alone, mm/yr.").optional(),
    _size("power_k", "k in depth = k·(t − t0)^n, for depth in mm and time in years."),
    _size("power_n", "n in depth = k·(t − t0)^n."),
    _size("power_age_yr", "t − t0 at the latest inspection, years."),
    _size("length_rate_mm_yr", "Expected growth in length, mm/yr."),
)

GROWTH_FITS = Table(
    "growth_fits",
    "One row per line with defects: which law of growth drives its forecast, and why.",
    (
        c.LINE_ID,
        Column("growth_model", "VARCHAR", "The setting growth.model.", choices=get_args(GrowthModelName)),
        _GROWTH_LAW,
        c.REASON,
        _size("power_n", "The line's exponent under the power law."),
        _size("power_n_sd", "Its standard deviation. Near the prior's, the runs say nothing of it."),
        Column("log_evidence", "DOUBLE", "Natural log of the power law's evidence over the linear law's.").optional(),
        _size("length_rate_mm_yr", "The line's mean growth in length, mm/yr."),
    ),
    key=("line_id",),
    checks_key=True,
)

TOOL_FITS = Table(
    "tool_fits",
    "One row per run that growth was learnt from: how its tool reads a defect 30% deep, beside the other runs.",
    (
        c.LINE_ID,
        c.INSPECTED_ON,
        c.DEPTH_BIAS,
        Column("found_bias_pct", "DOUBLE", "By how much it reads too deep besides, % of wall."),
        c.DEPTH_SD.described("Its median stated sizing error, as a standard deviation, % of wall."),
        _size("found_sd_pct", "The scatter that the runs show, as a standard deviation, % of wall."),
        c.probability("miss_share", "The share of such defects that it misses; NULL for the latest run.").optional(),
    ),
    key=("line_id", "inspected_on"),
)
