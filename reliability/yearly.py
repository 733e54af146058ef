"""A line's probabilities a year at a time, whether from its `defect_pf` or from curves that were never one table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices
from ..core.ids import positions


@dataclass(frozen=True)
class YearlyPf:
    """`in_year` gives `pf` and `pf_leak` of the defects at these `rows` of the line's."""

    rows: Indices
    in_year: Callable[[int], tuple[Floats, Floats]]

    @classmethod
    def of(cls, defect_pf: pd.DataFrame, defects: pd.DataFrame) -> Self:
        curve, rows = pd.factorize(positions(defect_pf["defect_id"], defects["defect_id"]), sort=True)
        years = defect_pf["year"].to_numpy(dtype=int)
        values = defect_pf.reindex(columns=["pf", "pf_leak"]).to_numpy(dtype=float, na_value=0.0).T

        def in_year(year: int) -> tuple[Floats, Floats]:
            found = np.zeros((2, len(rows)))
            found[:, curve[years == year]] = values[:, years == year]
            return found[0], found[1]

        return cls(rows, in_year)
