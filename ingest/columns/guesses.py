"""Guesses what a column holds from its cells, and from such words of its header as are known."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import pandas as pd

from ... import data
from ..files.grid import quoted
from ..rows.classify import classify_one
from .body import Body
from .clocks import parse_times_deg
from .header import SourceColumn
from .header_parts import UNKNOWN
from .layouts import ignored_positions
from .numbers import parse_quantities
from .vocabulary import Heading, is_blank

_ROWS_LOOKED_AT, _CELLS_SHOWN = 400, 3
_MOSTLY = 0.8
_SIZE_UNITS = ("mm", "cm", "in", "inch", "mil")
_USUAL_WALLS: dict[str | None, list[tuple[float, float]]] = {
    "mm": [(2.5, 50)],
    "in": [(0.1, 2)],
    None: [(2.5, 50), (0.1, 0.99)],
}
_DISTANCE_UNITS = ("m", "ft", "feet", "km", "mi", "mm")


@dataclass(frozen=True)
class CellEvidence:
    """What the cells show, and whether that `is_telling`: other columns seldom have such cells."""

    why: str
    is_telling: bool = False
    strength: float = 0.0


@dataclass
class Sample:
    """The cells of a column that are not blank, in the `count` rows that were looked at."""

    body: Body
    position: int
    cells: pd.Series
    count: int

    @property
    def header(self) -> str:
        return self.body.header.names[self.position]

    @cached_property
    def heading(self) -> Heading:
        return self.body.words.header(self.header)

    @cached_property
    def _parsed(self) -> pd.DataFrame:
        return parse_quantities(self.cells, "," if self.body.grid.separator == ";" else ".")

    @cached_property
    def numbers(self) -> pd.Series:
        """Empty unless most cells are numbers."""
        numbers = self._parsed["number"].dropna()
        return numbers if len(numbers) >= _MOSTLY * len(self.cells) else numbers.head(0)

    @cached_property
    def unit(self) -> str | None:
        return self.heading.unit or next(iter(self._parsed["unit"].mode()), None)

    @property
    def is_foreign(self) -> bool:
        """Whether its header leaves open what it is."""
        parts = set(self.heading.parts)
        is_named = any(map(self.points_to, ("depth", "length", "width", "wall", "clock")))
        return not self.heading.field and not is_named and (UNKNOWN in parts or parts <= {"peak", "nominal", "tool"})

    @property
    def is_guarded(self) -> bool:
        """Whether its header says that it is of another run or another thing."""
        return bool(set(self.heading.parts) & set(data.load("header_parts")["guards"]))

    def points_to(self, field: str) -> bool:
        hints = data.load("header_parts")["hints"][field]
        return self.heading.field == field or bool(set(self.heading.parts) & set(hints))

    @property
    def described(self) -> str:
        shown = ", ".join(quoted(cell[:30]) for cell in self.cells.drop_duplicates().head(_CELLS_SHOWN))
        return f'"{self.header}" (column {self.position + 1}: {shown})'

    @property
    def choice(self) -> str | int:
        """How the settings name it."""
        names = [name.lower() for name in self.body.header.names]
        return self.header if self.header and names.count(self.header.lower()) == 1 else self.position + 1


@dataclass(frozen=True)
class Guess:
    column: Sample
    field: str
    fit: CellEvidence

    @property
    def is_hinted(self) -> bool:
        return self.column.points_to(self.field)


def sample_column(body: Body, position: int, rows: pd.Index) -> Sample:
    return _sample(body, position, body.cells[position].loc[rows[:_ROWS_LOOKED_AT]])


def _sample(body: Body, position: int, cells: pd.Series) -> Sample:
    return Sample(body, position, cells[~is_blank(cells)], len(cells))


def unread_samples(body: Body, read: Sequence[SourceColumn], rows: pd.Index) -> list[Sample]:
    """Each column that has cells in the first of these rows, and is neither read nor ignored by the settings."""
    taken = {column.position for column in read} | ignored_positions(body.settings, body.header.names)
    free = [place for place in range(len(body.header.names)) if place not in taken]
    cells = body.cells[free].loc[rows[:_ROWS_LOOKED_AT]]
    samples = (_sample(body, place, cells[place]) for place in free if (cells[place].array != "").any())
    return [sample for sample in samples if len(sample.cells)]


def guess_fields(samples: Sequence[Sample], fields: Collection[str], distances: pd.Series | None) -> list[Guess]:
    """The best column for each of these fields, and no column twice. `distances` are the numbers of that column.

    Clock positions and sides speak for themselves. Then a header that points to a field comes before an unknown one.
    """
    free, found = [sample for sample in samples if not sample.is_guarded], dict[str, Guess]()
    for turn, field in product(("cells", "header", "rest"), _FITS):
        if field in found or field not in fields or (turn == "cells" and field not in ("clock", "surface")):
            continue
        able = [s for s in free if turn == "cells" or s.points_to(field) or (turn == "rest" and s.is_foreign)]
        fitting = [Guess(sample, field, fit) for sample in able if (fit := _FITS[field](sample, distances))]
        if fitting := [guess for guess in fitting if turn != "cells" or guess.fit.is_telling]:
            best = found[field] = max(fitting, key=lambda one: (one.is_hinted, one.fit.is_telling, one.fit.strength))
            free = [sample for sample in free if sample is not best.column]
            distances = best.column.numbers if field == "distance" else distances
    return sorted(found.values(), key=lambda guess: guess.column.position)


def _is_rising(numbers: pd.Series) -> bool:
    return len(numbers) > 1 and (numbers.diff().dropna() >= 0).mean() >= 0.9


def _counts_rows(numbers: pd.Series) -> bool:
    return len(numbers) > 2 and bool((numbers.diff().dropna() == 1).all())


def _distance(column: Sample, _: pd.Series | None) -> CellEvidence | None:
    numbers = column.numbers
    if len(numbers) < _MOSTLY * column.count or column.unit not in (None, *_DISTANCE_UNITS) or _counts_rows(numbers):
        return None
    is_whole_line = column.unit in ("km", "mi") or numbers.max() - numbers.min() > 26
    if numbers.nunique() > len(numbers) / 2 and _is_rising(numbers):
        is_measured = bool(column.unit) + (numbers % 1 > 0).any()
        return CellEvidence("its numbers rise from row to row", True, is_measured + numbers.nunique() / len(numbers))
    return CellEvidence("it has a number in each row") if is_whole_line and column.unit not in (None, "mm") else None


def _clock(column: Sample, _: pd.Series | None) -> CellEvidence | None:
    if column.cells.str.contains("[:hч：]").mean() >= _MOSTLY:
        degrees = parse_times_deg(column.cells).dropna()
        if len(degrees) >= _MOSTLY * len(column.cells):
            # A seam stays in one place along a joint, and the time of day rises.
            varies = (degrees.diff() != 0).mean() >= _MOSTLY and not (len(degrees) > 5 and _is_rising(degrees))
            return CellEvidence("it holds clock positions", varies, len(degrees))
    is_angle = column.unit in ("deg", "hours", "h:mm") or column.points_to("clock")
    is_round = column.numbers.between(-180, 360).mean() >= _MOSTLY and column.numbers.nunique() > 1
    return (
        CellEvidence("its numbers can be angles")
        if is_angle and is_round and column.unit not in _DISTANCE_UNITS
        else None
    )


def _surface(column: Sample, _: pd.Series | None) -> CellEvidence | None:
    if column.body.sides(column.cells).notna().mean() >= _MOSTLY:
        return CellEvidence("it holds sides of the wall", True)
    count = column.cells.nunique()
    if column.points_to("surface") and count <= 4:
        return CellEvidence("its header speaks of a side")
    is_worded = column.is_foreign and column.cells.str.len().max() <= 12 and column.numbers.empty
    return CellEvidence("it holds two words") if count == 2 and is_worded and len(column.cells) > 3 else None


def _type(column: Sample, _: pd.Series | None) -> CellEvidence | None:
    counts = column.cells.value_counts()
    if len(column.numbers) or len(column.cells) < column.count / 2 or len(counts) > max(10, len(column.cells) / 4):
        return None
    if column.cells.str.contains(r"^[\d:.,/ -]+$").mean() > 0.5:
        return None
    known = sum(n for word, n in counts.items() if classify_one((word,), column.body.own_types).kind != "unknown")
    strength = (known + len(column.cells)) / column.count + column.cells.str.len().mean() / 100
    return CellEvidence("it names most rows with a few words", known > len(column.cells) / 2, strength)


def _upstream_weld(column: Sample, distances: pd.Series | None) -> CellEvidence | None:
    offsets = column.numbers.abs()
    if offsets.nunique() < 2 or column.unit not in (None, *_DISTANCE_UNITS):
        return None
    for scale in () if distances is None else (1.0, 1e-3, 1e3, 1 / 12):
        steps = pd.DataFrame({"along": distances, "offset": scale * offsets}).dropna().diff()
        agree = (steps["along"] > 0) & ((steps["along"] - steps["offset"]).abs() <= 0.01 * steps["along"])
        if agree.sum() >= max(2, len(steps) / 10) and (steps["offset"] < 0).any():
            return CellEvidence("it rises with the distance, and begins anew in each joint", True, agree.sum())
    is_within_joint = offsets.max() <= {"m": 26, "ft": 85, "mm": 26e3}.get(column.unit or "", 0)
    is_named = column.points_to("upstream_weld") and "downstream" not in column.heading.parts
    return CellEvidence("it stays within a joint's length") if is_named and is_within_joint else None


def _joint(column: Sample, _: pd.Series | None) -> CellEvidence | None:
    numbers = column.numbers
    is_whole = column.unit is None and numbers.nunique() > 1 and not (numbers % 1 > 0).any()
    repeats = numbers.duplicated().any() or len(numbers) < column.count
    return CellEvidence("its whole numbers rise and repeat") if is_whole and repeats and _is_rising(numbers) else None


def _wall(column: Sample, _: pd.Series | None) -> CellEvidence | None:
    numbers = column.numbers[column.numbers > 0]
    ranges = _USUAL_WALLS.get(column.unit, [])
    is_usual = len(numbers) and any(numbers.between(*limits).mean() >= _MOSTLY for limits in ranges)
    is_steady = (numbers.diff().dropna() != 0).mean() <= 0.34 or column.points_to("wall")
    return CellEvidence("it stays at a usual wall") if is_usual and is_steady else None


def _depth(column: Sample, _: pd.Series | None) -> CellEvidence | None:
    numbers = column.numbers[column.numbers > 0]
    deepest = {"%": 100, None: 100, "fraction": 1, "mm": 25, "in": 1, "mil": 1000}.get(column.unit, 0)
    if numbers.empty or (numbers > deepest).mean() > 0.02 or _counts_rows(numbers):
        return None
    if numbers.nunique() < 2 and not column.points_to("depth") and column.unit != "%":
        return None
    # Of two shares, the deeper is the safer guess. Of two sizes, the depth is the smaller.
    is_share = column.unit == "%"
    return CellEvidence("its numbers can be depths", is_share, numbers.mean() * (1 if is_share else -1))


def _size(column: Sample, _: pd.Series | None) -> CellEvidence | None:
    numbers = column.numbers[column.numbers > 0]
    if numbers.empty or column.unit not in (None, *_SIZE_UNITS) or numbers.median() > 1500 or _counts_rows(numbers):
        return None
    if numbers.nunique() < 2 and column.is_foreign:
        return None
    return CellEvidence(
        "it has sizes of defects, and a length usually stands before a width", strength=bool(column.unit)
    )


# The more distinct a field's cells are, the earlier it takes its pick.
_FITS: dict[str, Callable[[Sample, pd.Series | None], CellEvidence | None]] = {
    "distance": _distance,
    "clock": _clock,
    "type": _type,
    "surface": _surface,
    "upstream_weld": _upstream_weld,
    "joint": _joint,
    "wall": _wall,
    "depth": _depth,
    "length": _size,
    "width": _size,
}
GUESSED_FIELDS = tuple(_FITS)
