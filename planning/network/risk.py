"""Risk is probability × consequence. It is taken over the same number of years on every line, so that they compare.

A dig takes away every defect that it exposes. Its site fails once, as the first failure would have it dug up.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices
from ...core.findings import Findings
from ...core.line.segments import segment_positions
from ...core.settings import Line
from ..curves import Curves

# Keeps the hazard of a certain failure finite.
SUREST = 1 - 1e-12


def risk_cost(pf: Floats, pf_burst: Floats, leak_cost: Floats, burst_cost: Floats) -> Floats:
    """The expected cost of a site that fails with probability `pf`, and bursts with `pf_burst`."""
    return pf_burst * burst_cost + np.maximum(pf - pf_burst, 0) * leak_cost


@dataclass(frozen=True)
class DefectRisks:
    """Each ranked defect's probabilities by the date `until`, with its `segment`, and the `unit` that it bursts in."""

    until: pd.Timestamp
    leak: Floats
    burst: Floats
    unit: Indices
    segment: Indices

    @classmethod
    def of(cls, ranked: pd.DataFrame, curves: Curves, line: Line, findings: Findings) -> Self:
        year = min(line.assessment.risk_years, len(curves.dates) - 1)
        if year < line.assessment.risk_years:
            findings.assume(f"The digs' risk is that of {year} years, as horizon_years is less than risk_years.")
        curve, first = ranked["curve"].to_numpy(np.intp), ranked["group_first"].to_numpy(np.intp)
        leak, burst = (pf[curve, year].astype(float) for pf in (curves.leak, curves.burst))
        unit = np.where(first < 0, np.arange(len(ranked)), first)
        return cls(curves.dates[year], leak, burst, unit, ranked["segment"].to_numpy(np.intp))

    def of_segments(self, consequences: dict[str, Floats]) -> dict[str, Floats]:
        """The risks in `segment_risks`. A group bursts once, and each of its members can leak."""
        count = len(consequences["leak_cost"])
        leaks = np.bincount(self.segment, self.leak, count)
        bursts = _once_for_each(self.burst, self.unit, self.segment, count)
        return {
            "risk_cost": leaks * consequences["leak_cost"] + bursts * consequences["burst_cost"],
            "risk_people": bursts * consequences["people_in_radius"],
        }

    def of_digs(
        self,
        digs: pd.DataFrame,
        dig: Indices,
        is_dent: np.ndarray,
        segments: pd.DataFrame,
        consequences: dict[str, Floats],
    ) -> pd.DataFrame:
        """`digs` with what each removes and costs. `dig` is each defect's row in it, or −1."""
        if digs.empty:
            return digs
        rows, count = np.flatnonzero(dig >= 0), len(digs)
        dig, unit, leak, burst = dig[rows], self.unit[rows], self.leak[rows], self.burst[rows]
        leaking = _hazard(leak)
        failing = np.bincount(dig, leaking, count) + _once_for_each(_hazard(leak + burst) - leaking, unit, dig, count)
        # A dent has no probability, which is not to say that it has one of 0.
        pf = np.where(np.bincount(dig, ~is_dent[rows], count) > 0, -np.expm1(-failing), np.nan)
        pf_burst = np.minimum(-np.expm1(-_once_for_each(_hazard(burst), unit, dig, count)), pf)
        first, last = (segment_positions(segments, digs[end]) for end in ("start_m", "end_m"))
        reached = np.minimum(first + np.arange((last - first).max() + 1)[:, None], last)
        worst = {name: np.fmax.reduce(values[reached]) for name, values in consequences.items()}
        return digs.assign(
            risk_until=pd.Series(self.until, digs.index, "datetime64[s]"),
            pf_removed=pf,
            pf_burst_removed=pf_burst,
            risk_removed_cost=risk_cost(pf, pf_burst, worst["leak_cost"], worst["burst_cost"]),
            risk_removed_people=pf_burst * worst["people_in_radius"],
            dig_cost=worst["repair_cost"],
        )


def _hazard(pf: Floats) -> Floats:
    return -np.log1p(-np.minimum(pf, SUREST))


def _once_for_each(values: Floats, unit: Indices, into: Indices, count: int) -> Floats:
    """Sums of each unit's greatest value."""
    size = unit.max(initial=-1) + 1
    greatest, place = np.zeros(size), np.zeros(size, np.intp)
    np.maximum.at(greatest, unit, values)
    place[unit] = into
    return np.bincount(place, greatest, count).astype(float)
