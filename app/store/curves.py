"""How `defect_pf` is stored: as the table `defect_curves`, with a row for each defect and a list for each column.

That takes a third of the space, as the engine works in single precision and most of the columns follow from four.
"""

from typing import TYPE_CHECKING

import pyarrow

if TYPE_CHECKING:
    from ...reliability import DefectCurves

CURVES = "defect_curves"
_LISTS = ("depth_pct", "pf_leak", "pf_burst", "pf_rupture", "pf_leak_depth")
DDL = f"""
CREATE TABLE {CURVES} (
    line_id VARCHAR NOT NULL, defect_id VARCHAR NOT NULL, first_date DATE NOT NULL,
    {", ".join(f"{name} FLOAT[]" for name in _LISTS)}
);
COMMENT ON TABLE {CURVES} IS 'How the view defect_pf is stored. Query that view.';
COMMENT ON COLUMN {CURVES}.line_id IS 'The line.';
COMMENT ON COLUMN {CURVES}.defect_id IS 'The defect, in defects.';
COMMENT ON COLUMN {CURVES}.first_date IS 'The date of year 0.';
{";".join(f"COMMENT ON COLUMN {CURVES}.{name} IS 'That column of defect_pf, from year 0 on.'" for name in _LISTS)}
"""
# From rows of defect_pf, as the first release stored them.
FROM_ROWS = f"""
SELECT line_id, defect_id, min(date) AS first_date,
       {", ".join(f"list({x}::FLOAT ORDER BY year) AS {x}" for x in _LISTS)}
FROM {{}} GROUP BY ALL
"""


def _polynomial(x: str, *coefficients: float) -> str:
    text = f"{coefficients[0]:.15e}"
    for coefficient in coefficients[1:]:
        text = f"({text} * {x} + {coefficient:.15e})"
    return text


# Acklam's approximation of the normal quantile, which is right to nine digits. DuckDB has no such function.
_MIDDLE = (
    _polynomial(
        "r",
        -39.69683028665376,
        220.9460984245205,
        -275.9285104469687,
        138.357751867269,
        -30.66479806614716,
        2.506628277459239,
    )
    + " / "
    + _polynomial(
        "r", -54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1
    )
)
_TAIL = (
    _polynomial(
        "q",
        -0.007784894002430293,
        -0.3223964580411365,
        -2.400758277161838,
        -2.549732539343734,
        4.374664141464968,
        2.938163982698783,
    )
    + " / "
    + _polynomial("q", 0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1)
)
# As DefectCurves.table, which a test compares it with. A window function would shuffle the rows.
AS_ROWS = f"""
WITH years AS (SELECT *, unnest(range(len(pf_leak))) AS year FROM {CURVES}), picked AS (
    SELECT line_id, defect_id, first_date, year, {", ".join(f"c.{x}[year + 1]::DOUBLE AS {x}" for x in _LISTS)},
           if(year = 0, 0, c.pf_leak[year]::DOUBLE + c.pf_burst[year]) AS sum_before,
           greatest(list_max([c.pf_burst[n]::DOUBLE - c.pf_rupture[n] FOR n IN range(1, year + 2)]), 1e-20) AS large
    FROM years c
), summed AS (
    SELECT *, if(pf_leak + pf_burst > 1 - 1e-6, 1, pf_leak + pf_burst) AS pf,
           if(sum_before > 1 - 1e-6, 1, sum_before) AS before
    FROM picked
), terms AS (
    SELECT *, (pf - 0.5) ** 2 AS r, sqrt(-2 * ln(greatest(least(pf, greatest(1 - pf, 1e-15)), 1e-300))) AS q FROM summed
)
SELECT line_id, defect_id, year, (first_date + to_years(year::INTEGER))::DATE AS date, depth_pct, pf, pf_leak, pf_burst,
       if(1 - before > 1e-12, least(greatest((pf - before) / (1 - before), 0), 1), 1) AS pf_annual,
       if(abs(pf - 0.5) <= 0.47575, (0.5 - pf) * {_MIDDLE}, sign(pf - 0.5) * {_TAIL}) AS beta,
       least(pf_rupture, pf_burst) AS pf_rupture, large AS pf_large_leak, pf_leak_depth
FROM terms
"""


def as_stored_curves(curves: "DefectCurves", rows: slice) -> pyarrow.Table:
    """Raises ValueError if a value is out of its range."""
    defects, lists = curves.active.iloc[rows], {}
    for name, values in zip(_LISTS, curves.by_year(rows), strict=True):
        if not ((values >= 0) & (values <= (100 if name == "depth_pct" else 1))).all():
            raise ValueError(f"defect_pf.{name} is outside its range")
        lists[name] = pyarrow.FixedSizeListArray.from_arrays(values.astype("float32").ravel(), values.shape[1])
    ids = {name: pyarrow.array(defects[name].array) for name in ("line_id", "defect_id")}
    return pyarrow.table(ids | {"first_date": pyarrow.repeat(curves.dates[0].date(), len(defects))} | lists)
