import duckdb
import numpy as np
import pandas as pd
import pytest
from pandera.config import config_context

from pigtrail.core.schema import Column, Table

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
        TABLE.to_arrow(pd.DataFrame(rows))


def test_one_declaration_gives_the_table_its_comments_and_nulls():
    with duckdb.connect() as database:
        database.execute(TABLE.ddl())
        database.from_arrow(TABLE.to_arrow(pd.DataFrame({"name": ["a"], "depth_pct": [np.nan]}))).insert_into("pits")
        assert database.sql("FROM pits").fetchall() == [("a", None, None, None)]
        assert database.sql("SELECT comment FROM duckdb_tables").fetchall() == [("A pit's row.",)]
        assert database.sql("SELECT comment FROM duckdb_columns").fetchall()[-1] == ("Its side. One of: in, out.",)
