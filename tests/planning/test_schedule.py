import datetime as dt
import io
import itertools
import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from pigtrail.app import query, schedule_digs
from pigtrail.app.cli.schedule_command import schedule
from pigtrail.app.text.schedule import budget_warnings
from pigtrail.core.errors import ProjectError
from pigtrail.planning.network.schedule import Backlog, Budget
from tests.helpers import ROOT, unpack

START = dt.date(2030, 1, 1)


def backlog(risk, cost=1.0, required=(), just_in_time=False, **columns):
    """`required` has the deadlines' years of the first digs."""
    digs = pd.DataFrame({"line_id": "a", "urgency": "scheduled", "dig_cost": cost}, range(len(risk)))
    deadlines = pd.to_datetime(pd.Series([f"{year}-06-01" for year in required], dtype="str")).reindex(digs.index)
    digs = digs.assign(
        required_by=deadlines,
        due_date=deadlines.fillna(pd.Timestamp("2032-06-01")),
        basis=np.where(deadlines.notna(), "rule", "defect_target"),
        deferred_from=pd.NaT,
    )
    risk = np.array(risk, dtype=float)
    risk = risk if risk.ndim == 2 else np.repeat(risk[:, None], 4, axis=1)
    return Backlog(digs.assign(**columns), risk, risk, START, just_in_time)


def command(*arguments):
    app = typer.Typer()
    app.command()(schedule)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("budget", [Budget(2), Budget(None, 170.0), Budget(2, 140.0)], ids=str)
def test_the_schedule_is_as_good_as_brute_force_and_within_its_budget(budget):
    every = np.array(list(itertools.product(range(4), repeat=8)))
    for seed in range(6):
        rng = np.random.default_rng(seed)
        risk = rng.lognormal(0, 1 + seed % 3, (8, 1)) * rng.uniform(1, 4, (8, 1)) ** np.arange(3)
        cost = rng.uniform(30, 120, 8).round()
        years = backlog(risk, cost).spread(budget)
        assert np.bincount(years).max() <= (budget.digs_per_year or 8)
        assert np.bincount(years, cost).max() <= (budget.budget_per_year or np.inf)
        fits, left = np.ones(len(every), dtype=bool), np.zeros(len(every))
        for year in range(3):
            fits &= (every == year).sum(axis=1) <= (budget.digs_per_year or 8)
            fits &= (every == year) @ cost <= (budget.budget_per_year or np.inf)
            left += (every > year) @ risk[:, year]
        assert (risk * (years[:, None] > np.arange(3))).sum() <= 1.005 * left[fits].min()


def test_a_long_list_never_passes_its_budget_and_beats_the_plain_order(capfd):
    rng = np.random.default_rng(1)
    risk = rng.lognormal(0, 2, (600, 1)) * rng.uniform(1, 2, (600, 1)) ** np.arange(10)
    cost = rng.choice([40e3, 65e3, 150e3], 600)
    years = backlog(risk, cost).spread(Budget(None, 2e6))
    assert np.bincount(years, cost).max() <= 2e6
    order, plain = np.argsort(-risk.sum(axis=1) / cost), np.zeros(600)
    plain[order] = np.cumsum(cost[order]) // 2e6
    left, plain_left = ((risk * (each[:, None] > np.arange(10))).sum() for each in (years, plain))
    assert left < plain_left
    assert capfd.readouterr().out == ""


def test_required_digs_come_first_by_deadline_or_just_in_time():
    risk, required, urgency = [1, 2, 1, 100], [2033, 2031, 2029], ["scheduled", "scheduled", "immediate", "at_once"]
    assert backlog(risk, 1, required, urgency=urgency).spread(Budget(1)).tolist() == [2, 1, 0, 3]
    assert backlog(risk, 1, required, True, urgency=urgency).spread(Budget(1)).tolist() == [3, 1, 0, 2]


def test_a_budget_that_cannot_hold_the_required_digs_says_by_how_much():
    digs, budget = backlog([1, 2, 3, 4, 5, 100], 10.0, [2030, 2031, 2031, 2031, 2031]), Budget(1)
    years = digs.spread(budget)
    rows = digs.digs.join(digs.by_dig(years))
    assert rows["year"].tolist() == [2030, 2034, 2033, 2032, 2031, 2035]
    assert rows["is_past_deadline"].tolist() == [False, True, True, True, False, False]
    told = next(budget_warnings(rows, digs.by_year(years), budget, digs.least_budget(), START))
    assert "At the end of 2031 it is short by 3 digs, or 30 in money. They need at least 3 digs a year." in told
    assert not digs.by_dig(digs.spread(Budget(3)))["is_past_deadline"].any()


def test_a_dig_that_no_year_can_pay_for_is_listed_and_late():
    digs, budget = backlog([1, 1], [500.0, 10.0], [2031]), Budget(None, 100.0)
    rows = digs.digs.join(digs.by_dig(years := digs.spread(budget)))
    assert (rows["year"].fillna(0).tolist(), rows["is_late"].tolist()) == ([0, 2030], [True, False])
    told = " ".join(budget_warnings(rows, digs.by_year(years), budget, digs.least_budget(), START))
    assert "They need at least 500 a year." in told
    assert "get no year" in told


def test_the_command_lists_every_dig_once_and_keeps_a_deferral(example):
    out = command(example, "--digs-per-year", 5, "--start", 2026, "--format", "csv").stdout
    rows, digs = pd.read_csv(io.StringIO(out), parse_dates=["due_date"]), query(example, "FROM digs")
    assert list(rows)[:6] == ["year", "line_id", "dig_id", "due_date", "basis", "is_late"]
    assert sorted(rows["dig_id"]) == sorted(digs["dig_id"])
    assert rows["year"].value_counts().max() == 5
    assert rows["year"][rows["deferred_from"].notna()].tolist() == [2031]
    shown = command(example, "--budget-per-year", 70_000, "--start", "2028-03-01")
    assert all(words in shown.stdout for words in ("expected cost", "late", "What another budget would buy"))
    assert "miss their due date" in shown.stderr


def test_the_risk_of_the_schedule_is_that_of_the_batch_and_more_digs_leave_less(example):
    found = schedule_digs(example, 99, start=2030, line_id="south").digs.merge(query(example, "FROM digs"), on="dig_id")
    # The batch's figure is for 25 November 2030, and the schedule's for five weeks later.
    assert (found["risk_removed"] / found["risk_removed_cost"]).between(1, 1.2).tolist() == [True, True]
    left = schedule_digs(example, 1, start=2031).budgets.set_index("digs_per_year")["risk_left_mean"]
    assert left.index.tolist() == [0, 1, 2, 6]
    assert (left.diff().dropna() < 0).all()


def test_digs_without_the_chosen_consequence_are_named(example):
    notes = " ".join(schedule_digs(example, 99, start=2026, by="people").notes)
    lacking = len(query(example, "FROM digs WHERE risk_removed_people IS NULL"))
    assert f"given the highest that any dig has: {lacking}, on north, south" in notes


def test_results_of_the_first_release_have_a_basis_and_their_lines_costs(tmp_path):
    unpack(ROOT / "tests" / "release" / "e904721.tar.xz", tmp_path)
    found = schedule_digs(tmp_path, 1, start=2020)
    assert found.measure == "cost"
    assert found.digs[["urgency", "basis", "year"]].iloc[0].tolist() == ["immediate", "rule", 2020]
    assert len(found.digs) == len(query(tmp_path, "FROM digs"))


def test_without_consequences_it_goes_by_probability_and_says_so(example, tmp_path):
    shutil.copy(example / "results.duckdb", tmp_path)
    with duckdb.connect(tmp_path / "results.duckdb") as results:
        results.execute("DELETE FROM segment_risks; UPDATE digs SET dig_cost = NULL")
    found = schedule_digs(tmp_path, 99, start=2030)
    assert (found.measure, "by probability alone" in found.notes[0]) == ("probability", True)
    assert found.digs.query("deferred_from.isna()")["pf_by_year_end"].is_monotonic_decreasing
    with pytest.raises(ProjectError, match="--dig-cost"):
        schedule_digs(tmp_path, budget_per_year=10)
    assert schedule_digs(tmp_path, budget_per_year=10, dig_cost=6).years["digs"].max() == 1


@pytest.mark.parametrize(
    "arguments",
    [[], ["--digs-per-year=-1"], ["--budget-per-year=nan"], ["--digs-per-year=1", "--start=soon"]],
    ids=str,
)
def test_a_wrong_budget_is_refused_in_words(example, arguments):
    with pytest.raises(ProjectError) as raised:
        command(example, *arguments)
    assert raised.value.fix
