"""What the stages and tables declare is true. Each stage is called again as the example's assessment called it."""

import dataclasses
import shutil
import sys
from unittest import mock

import duckdb
import numpy as np
import pandas as pd
import pytest

from pigtrail import planning, reliability
from pigtrail.app import assess_line, query
from pigtrail.app.store.database import COLUMN_COUNT
from pigtrail.core.errors import MissingColumnError, PigtrailError
from pigtrail.core.findings import Findings
from pigtrail.core.settings.loading import load_settings
from pigtrail.core.tables.contracts import MARK_OF_EXPORTS, Contract, stage
from pigtrail.core.tables.results import ALL_TABLES
from pigtrail.core.tables.working import ADDITIONS, GROUPED
from pigtrail.ingest import read_inbox
from tests.helpers import broken_relations


@pytest.fixture(scope="module")
def calls(example):
    """The first arguments that each stage was given for the line `south`, by the stage's name."""
    line, seen, check = load_settings(example / "pigtrail.toml").line("south"), {}, Contract.check

    def noting(contract, name, arguments):
        seen.setdefault(name, dict(arguments))
        check(contract, name, arguments)

    inspections = read_inbox(example / "inbox" / "south", "south", line).inspections
    with mock.patch.object(Contract, "check", noting):
        assess_line(inspections, line, Findings())
    assert {"match_runs", "fit_growth", "group_defects", "DefectCurves.of", "plan_from_curves"} <= seen.keys()
    return seen


def stage_named(name):
    owner, _, method = name.partition(".")
    modules = [module for path, module in sys.modules.items() if path.startswith("pigtrail.")]
    found = next(vars(module)[owner] for module in modules if owner in vars(module))
    return getattr(found, method).__func__ if method else found


def declared(contract, argument):
    return list(dict.fromkeys([*contract.needs.get(argument, ()), *contract.optional.get(argument, ())]))


def assert_within(part, whole, name):
    """A table that a stage passes on lacks the columns that it was not given."""
    if isinstance(part, pd.DataFrame):
        pd.testing.assert_frame_equal(part, whole[part.columns], obj=name)
    elif isinstance(part, np.ndarray | pd.Series):
        np.testing.assert_array_equal(part, whole, name)
    elif dataclasses.is_dataclass(part):
        assert_within(vars(part), vars(whole), name)
    elif isinstance(part, dict):
        for key in part.keys() & whole.keys():
            assert_within(part[key], whole[key], f"{name}.{key}")
    elif isinstance(part, tuple | list):
        for one, other in zip(part, whole, strict=True):
            assert_within(one, other, name)


def test_each_stage_gives_the_same_from_its_declared_columns_alone(calls):
    for name, arguments in calls.items():
        function = stage_named(name)
        # A history would spare the stage most of its reading.
        arguments = {key: value for key, value in arguments.items() if key != "history"}
        narrow = {key: rows[names] for key, rows in arguments.items() if (names := declared(function.contract, key))}
        # Whether this is needed depends on the line's settings, so `require_groups` asks for it.
        narrow |= {key: rows.assign(**arguments[key].filter(["group_id"])) for key, rows in narrow.items()}
        assert_within(function(**arguments | narrow), function(**arguments), name)


def test_each_missing_column_is_named_with_the_step_that_makes_it(calls):
    steps = {addition.step for addition in ADDITIONS}
    for name, arguments in calls.items():
        function = stage_named(name)
        is_from_exports = any(isinstance(x, pd.DataFrame) and MARK_OF_EXPORTS in x for x in arguments.values())
        for argument, rows in arguments.items():
            needed = (declared(function.contract, argument) if is_from_exports else []) + list(
                function.contract.needs.get(argument, ())
            )
            for column in set(needed) - {MARK_OF_EXPORTS} if needed and len(rows) else ():
                with pytest.raises(MissingColumnError) as raised:
                    function(**arguments | {argument: rows.drop(columns=column)})
                assert raised.value.columns == (column,)
                assert raised.value.fix.partition(f" makes {column}.")[0] in steps


def test_every_column_that_travels_is_declared(calls):
    for table, rows in (
        ("defects", calls["plan_from_curves"]["defects"]),
        ("features", calls["match_runs"]["features"]),
    ):
        assert set(rows) <= {name for addition in ADDITIONS if addition.table == table for name in addition.names}


def test_a_misspelt_group_id_stops_the_probabilities(calls):
    given = calls["DefectCurves.of"]
    with pytest.raises(PigtrailError, match=r"lacks the column group_id\. reliability\.group_defects makes group_id"):
        reliability.failure_probabilities(given["defects"].rename(columns={"group_id": "groupid"}), given["line"])


def test_the_published_defects_are_refused_in_words(calls, example):
    published, given = query(example, "FROM defects WHERE line_id = 'south'"), calls["apply_rules"]
    with pytest.raises(PigtrailError, match="the results keep only some of its columns"):
        planning.apply_rules(**given | {"defects": published})


def test_a_stage_must_add_what_it_declares_and_need_only_what_is_made():
    with pytest.raises(MissingColumnError, match="lacks the column group_id"):
        stage(adds=GROUPED)(lambda defects: defects.assign(groupid="a"))(pd.DataFrame({"depth_pct": [5]}))
    with pytest.raises(ValueError, match="no step is declared to give defects the column groupid"):
        stage(needs={"defects": ["groupid"]})


def test_todays_results_are_told_from_older_ones_by_their_columns(example):
    assert (
        query(
            example,
            "SELECT count(*) AS n FROM duckdb_columns WHERE table_name IN $names",
            {"names": [one.name for one in ALL_TABLES]},
        )["n"].item()
        == COLUMN_COUNT
    )


def test_keys_are_unique_and_references_lead_to_rows(example, tmp_path):
    assert broken_relations(example) == []
    shutil.copy(example / "results.duckdb", tmp_path)
    with duckdb.connect(tmp_path / "results.duckdb") as results:
        results.execute("INSERT INTO line_pf FROM line_pf LIMIT 1; UPDATE dig_defects SET dig_id = 'none' || dig_id")
    assert sorted(broken_relations(tmp_path)) == ["dig_defects.dig_id", "key of line_pf"]
