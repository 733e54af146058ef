from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import pytest
from pandera.config import config_context

from pigtrail.core.compute.frames import LONG_ROWS
from pigtrail.core.errors import PigtrailError
from pigtrail.core.tables.schema import Column, Table

TABLE = Table(
    "pits",
    "A pit's row.",
    (
        Column("name", "VARCHAR", "Its name."),
        Column("depth_pct", "DOUBLE", "Its depth.", (0, 100)).optional(),
        Column("at_m", "DOUBLE", "Its place.").optional(),
        Column("side", "VARCHAR", "Its side.", choices=("in", "out")).optional(),
    ),
    key=("name",),
    checks_key=True,
)


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ({"name": ["a"], "depth_pct": [101]}, "depth_pct is outside 0 to 100"),
        ({"name": ["a"], "at_m": [np.inf]}, "at_m is not finite"),
        ({"name": ["a"], "side": ["up"]}, "side is not one of in, out"),
        ({"name": [None]}, "name is empty"),
        ({"name": ["a", "a"]}, "name is repeated"),
    ],
)
def test_a_broken_declaration_is_refused_even_with_pandera_switched_off(rows, problem):
    with config_context(validation_enabled=False), pytest.raises(ValueError, match=problem):
        TABLE.to_arrow(TABLE.padded(pd.DataFrame(rows)))


def test_a_missing_column_is_an_error_even_if_it_may_be_null():
    with pytest.raises(PigtrailError, match="The table pits lacks the column depth_pct"):
        TABLE.to_arrow(pd.DataFrame({"name": ["a"], "dpeth_pct": 5.0, "at_m": 1.0, "side": "in"}))


def test_one_declaration_gives_the_table_its_comments_and_nulls():
    with duckdb.connect() as database:
        database.execute(TABLE.ddl())
        rows = TABLE.padded(pd.DataFrame({"name": ["a"], "depth_pct": [np.nan]}))
        database.from_arrow(TABLE.to_arrow(rows)).insert_into("pits")
        assert database.sql("FROM pits").fetchall() == [("a", None, None, None)]
        assert database.sql("SELECT comment FROM duckdb_tables").fetchall() == [("A pit's row.",)]
        assert database.sql("SELECT comment FROM duckdb_columns").fetchall()[-1] == ("Its side. One of: in, out.",)


@pytest.mark.parametrize(
    ("name", "value"),
    [("depth_pct", 101), ("depth_pct", -1), ("at_m", -np.inf), ("side", "up"), ("name", None), ("name", "pit 3")],
)
@pytest.mark.parametrize("is_optional", [True, False])
def test_one_bad_value_in_a_long_table_is_found(name, value, is_optional):
    table = replace(TABLE, columns=tuple(replace(c, nullable=c.nullable and is_optional) for c in TABLE.columns))
    rows = pd.DataFrame({"name": "pit " + pd.RangeIndex(LONG_ROWS).astype("str"), "depth_pct": 5.0, "at_m": 1.0})
    rows = table.conform(rows, side="in")
    rows.loc[7, ["depth_pct", "at_m", "side"]] = np.nan
    assert len(table.violations(rows)) == (0 if is_optional else 3)
    rows.loc[20_000, name] = value
    assert [20_000, name] in table.violations(rows)[["row", "column"]].to_numpy().tolist()
