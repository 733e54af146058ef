"""Looks at the columns that no header explains: takes those that their cells prove, and reports any that may matter."""

from collections.abc import Sequence

import pandas as pd

from ... import data
from ...core.topics import Topic
from ..files.grid import quoted
from ..rows.classify import classify_one
from .body import Body
from .guesses import Guess, Sample, guess_fields, unread_samples
from .header import SourceColumn, fields_of
from .vocabulary import unit_named

# Only these have cells that leave no doubt.
_PROVABLE = ("clock", "surface", "upstream_weld")
_STANDS_FOR = {"start_clock": "clock", "deepest_clock": "clock", "internal": "surface"}


def proven_columns(body: Body, columns: Sequence[SourceColumn], types: pd.DataFrame) -> list[SourceColumn]:
    """The columns that have unknown words in their headers, but whose known words agree with their cells."""
    lacking = _lacking(columns, types) & set(_PROVABLE)
    hints = {part for field in lacking for part in data.load("header_parts")["hints"][field]}
    could = [place for place, name in enumerate(body.header.names) if hints & set(body.words.header(name).parts)]
    could = sorted(set(could) - {column.position for column in columns})
    samples = unread_samples(body, columns, _sized_rows(types)) if could else []
    samples = [sample for sample in samples if sample.position in could]
    proven = []
    for guess in guess_fields(samples, lacking, _distances(body, columns) if samples else None):
        if guess.is_hinted and guess.fit.is_telling:
            column = guess.column
            body.infer(f"{column.described} was read as the {guess.field}, since {guess.fit.why}.")
            proven.append(
                SourceColumn(column.position, column.header, guess.field, column.heading.unit, is_by_parts=True)
            )
    return proven


def flag_unread_columns(body: Body, read: Sequence[SourceColumn], features: pd.DataFrame) -> None:
    rows = _sized_rows(features)
    samples = unread_samples(body, read, rows)
    if not samples:
        return
    lacking = _lacking(read, features) - ({"surface"} if "surface" in features else set())
    guesses = guess_fields(samples, lacking, _distances(body, read) if "upstream_weld" in lacking else None)
    guesses = [guess for guess in guesses if _is_likely(guess)]
    for guess in guesses:
        column = guess.column
        how = _naming(body, guess.field, column.choice)
        if guess.field == "surface" and not guess.fit.is_telling:
            how += ', with surfaces = { "<its word for outside>" = "external", "<for inside>" = "internal" }'
        _flag(column, f"it may be the {guess.field}: {guess.fit.why}", how)
    for column in (sample for sample in samples if all(sample is not guess.column for guess in guesses)):
        _flag_addition(column, read, features.loc[rows])


def _flag_addition(column: Sample, read: Sequence[SourceColumn], features: pd.DataFrame) -> None:
    """A column that adds to one which was read: its units, more of the type, a tolerance or a greater depth."""
    body, parts, words = column.body, set(column.heading.parts), column.cells.unique()[:50]
    # A depth that is headed by the run's own year is not of another run.
    is_rival = any(other.position == column.position and other.field == "depth" for other in body.header.columns)
    if all(unit_named(word) in ("%", "mm", "in", "m", "ft") for word in words) and set(words) - {"m", "M"}:
        _flag(column, "it holds units", _naming(body, "unit", column.choice))
    elif {"depth", "tolerance"} <= parts and not parts & {"other", "previous"}:
        if "depth_tolerance" not in fields_of(read):
            _flag(column, "it may be the depth_tolerance", _naming(body, "depth_tolerance", column.choice))
    elif (column.is_guarded and not is_rival) or "predicted" in parts:
        return
    elif column.points_to("depth"):
        if _is_deeper(column, features):
            _flag(column, "it gives greater depths than were read", _naming(body, "depth", column.choice))
    elif len(words) < 20 and not column.heading.field and _changes_types(column, features):
        choices = [other.header or other.position + 1 for other in read if other.field == "type"]
        _flag(column, "it may hold a part of the type", _naming(body, "type", [*choices, column.choice]))


def _is_deeper(column: Sample, features: pd.DataFrame) -> bool:
    rows = features.loc[column.numbers.index]
    depth_pct = rows["depth_pct"].fillna(100 * rows["depth_mm"] / rows.get("wall_mm", float("nan")))
    if scale := {"mm": 1.0, "in": 25.4}.get(column.unit or ""):
        depth_mm = rows["depth_mm"].fillna(rows["depth_pct"] * rows.get("wall_mm", float("nan")) / 100)
        return bool((scale * column.numbers > 1.1 * depth_mm + 0.1).any())
    is_share = column.unit in ("%", None) and column.numbers.max() <= 100
    return is_share and bool((column.numbers > depth_pct.fillna(0) + 2).any())


def _changes_types(column: Sample, features: pd.DataFrame) -> bool:
    meanings = {word: classify_one((word,), column.body.own_types) for word in column.cells.unique()}
    clusters = column.cells.isin([word for word, meaning in meanings.items() if meaning.role == "cluster"])
    others = [word for word, meaning in meanings.items() if meaning.kind in ("mill_anomaly", "dent", "weld_anomaly")]
    rows = features.loc[column.cells.index]
    is_changed = (clusters & (rows["role"] != "cluster")) | column.cells.isin(others)
    return bool((is_changed & (rows["kind"] == "metal_loss")).any())


def _is_likely(guess: Guess) -> bool:
    """Under an unknown header, plain numbers that vary could be anything."""
    return guess.field != "width" or guess.is_hinted or guess.column.unit is not None


def _flag(column: Sample, doubt: str, how: str) -> None:
    body = column.body
    ignore = f" If not, set ignore = {quoted([*body.settings.ignore, column.header])}." if column.header else ""
    body.findings.flag(
        Topic.UNREAD_COLUMN,
        f"{body.grid.place}: {column.described} was not read, but {doubt}. If so, {how}.{ignore}",
    )


def _naming(body: Body, field: str, choice: object) -> str:
    has_unit = field in ("type", "surface", "unit", "joint")
    setting = quoted(body.settings.columns | {field: choice})
    return f"set columns = {setting} for the run" + ("" if has_unit else ", and its unit if the header has none")


def _sized_rows(types: pd.DataFrame) -> pd.Index:
    return types.index[types["kind"] == "metal_loss"]


def _lacking(columns: Sequence[SourceColumn], types: pd.DataFrame) -> set[str]:
    """The fields that change a result and have no column. With listed welds, no row needs to place its own."""
    wanted = {"clock", "surface", "wall", "width"}
    wanted |= {"upstream_weld", "joint"} if (types["kind"] == "girth_weld").sum() < 2 else set()
    return wanted - {_STANDS_FOR.get(field, field) for field in fields_of(columns)}


def _distances(body: Body, columns: Sequence[SourceColumn]) -> pd.Series | None:
    return next((body.quantities(column)["number"] for column in columns if column.field == "distance"), None)
