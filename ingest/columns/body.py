"""The rows of one run under one header, with their cells as text or as numbers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn

import pandas as pd

from ...core.findings import Findings
from ...core.settings import Run
from ..files.grid import CellGrid, quoted
from .header import Header, SourceColumn
from .numbers import decimal_evidence, parse_plain, parse_quantities
from .vocabulary import Words, is_blank, measures_of, unit_factor

_SAMPLED_ROWS = 5_000


@dataclass
class Body:
    """`run_label` tells apart the runs of one table.

    `texts` has, by position and field, the cells of a column that shares them or has its units beside it.
    """

    grid: CellGrid
    header: Header
    cells: pd.DataFrame
    words: Words
    run_label: str = ""
    is_corrosion_assumed: bool = False
    findings: Findings = field(default_factory=Findings)
    texts: dict[tuple[int, str], pd.Series] = field(default_factory=dict)
    _quantities: dict[tuple[int, str], pd.DataFrame] = field(default_factory=dict)

    @property
    def settings(self) -> Run:
        return self.header.settings

    @property
    def own_types(self) -> dict[str, str]:
        """The meanings of types that the project and the run give."""
        return self.words.own.types | self.settings.types

    def places(self, rows: pd.Index) -> pd.Series:
        """Each row's name in a message."""
        return f"{self.grid.place}, row " + rows.to_series().astype("str")

    def infer(self, decision: str) -> None:
        self.findings.assume(f"{self.grid.place}{self.run_label}: {decision}")

    def refuse(self, cause: str, key: str, value: object, of_field: str | None = None) -> NoReturn:
        """Raise ExportError with the setting `key = value`, or `key = { of_field = value }`, that would settle it."""
        if of_field is None:
            self.grid.refuse(cause, f"{key} = {quoted(value)}")
        # The advice replaces the whole key, so it repeats what the key says already.
        self.grid.refuse(cause, f"{key} = {quoted(getattr(self.settings, key) | {of_field: value})}")

    def refuse_unless_ignored(self, column: SourceColumn, cause: str) -> NoReturn:
        self.refuse(cause, "ignore", [*self.settings.ignore, column.header])

    def refuse_rivals(self, first: SourceColumn, second: SourceColumn) -> NoReturn:
        self.refuse(
            f'both "{first.header}" (column {first.position + 1}) and "{second.header}" '
            f"(column {second.position + 1}) could be the {first.field}, and they differ.",
            "columns",
            first.position + 1 if first.header == second.header else first.header,
            first.field,
        )

    def text(self, column: SourceColumn) -> pd.Series:
        return self.texts.get((column.position, column.field), self.cells[column.position])

    def sides(self, text: pd.Series, field: str = "surface") -> pd.Series:
        """The side of the wall that each cell names. The settings can give a code the side "unknown"."""
        return self.words.surfaces(text, "answers" if field == "internal" else "surfaces", self.settings.surfaces)

    def filled(self, column: SourceColumn) -> pd.Series:
        return ~is_blank(self.text(column))

    def unread_rows(self, column: SourceColumn, is_missing: pd.Series) -> pd.Index:
        """The rows that lack a value though their cell is not blank."""
        text = self.text(column)
        is_unread = is_missing.to_numpy() & (text.array != "") if is_missing.any() else is_missing
        return text.index[is_unread & ~is_blank(text) if is_unread.any() else is_unread]

    def sampled(self, column: SourceColumn) -> pd.Series:
        """A sample of the column's cells that are not blank."""
        text = sample(self.text(column))
        return sample(self.text(column)[self.filled(column)]) if is_blank(text).mean() > 0.5 else text[~is_blank(text)]

    def quantities(self, column: SourceColumn) -> pd.DataFrame:
        """The column's `number`, `unit` and `bound`, as `parse_quantities` gives them."""
        key = column.position, column.field
        if key not in self._quantities:
            text, marks = self.text(column), self._proven_in_sheet or ({"."} if self.grid.separator != ";" else set())
            plain = parse_plain(text, *marks) if len(marks) == 1 and not self.settings.decimal else None
            self._quantities[key] = parse_quantities(text, self._decimal_mark(column)) if plain is None else plain
        return self._quantities[key]

    def in_metric(self, column: SourceColumn) -> pd.Series:
        """The column in its field's metric unit. A cell's own unit wins over the column's."""
        parsed, measures = self.quantities(column), str(measures_of(column.field))
        values = parsed["number"] * (unit_factor(measures, column.unit or "") or 1.0)
        for unit in parsed["unit"].cat.categories:
            values = values.mask(
                parsed["unit"] == unit, parsed["number"] * (unit_factor(measures, unit) or float("nan"))
            )
        return values

    def _decimal_mark(self, column: SourceColumn) -> str | None:
        """The mark for cells such as 1,500, which fit both. None leaves them unread, in a column that has both."""
        if self.settings.decimal:
            return self.settings.decimal
        text = self.text(column)
        proven, doubtful = self._evidence(sample(text))
        if len(proven) != 1 and len(text) >= _SAMPLED_ROWS:
            proven, doubtful = self._evidence(text)
        if len(proven) > 1 or doubtful.empty:
            return None if len(proven) > 1 else next(iter(proven), ".")
        example = f'"{doubtful.iloc[0]}" under "{column.header}" in row {doubtful.index[0]}'
        marks = proven or self._proven_in_sheet
        if len(marks) != 1:
            marks = self._customary_marks(text, doubtful)
        if len(marks) != 1:
            self.refuse(f"{example} could have a decimal mark or a mark of thousands.", "decimal", ".")
        (mark,) = marks
        if mark not in doubtful.iloc[0]:
            self.infer(f'{example} was read as thousands, since other numbers have the decimal mark "{mark}".')
        elif not proven and (mark == "," or self.grid.separator == ";"):
            self.infer(f'{example} was read with the decimal mark "{mark}", as the rest of the file suggests.')
        return mark

    def _evidence(self, text: pd.Series) -> tuple[set[str], pd.Series]:
        proven, doubtful = decimal_evidence(text)
        if self.grid.sheet is not None:
            # A workbook's true numbers arrive with a point, which says nothing about the text beside them.
            proven = decimal_evidence(text[text.str.contains(",", regex=False)])[0]
        return proven, doubtful

    @cached_property
    def _proven_in_sheet(self) -> set[str]:
        numeric = (column for column in self.header.columns if measures_of(column.field) not in (None, "angle"))
        samples = [sample(self.cells[column.position]) for column in numeric]
        return self._evidence(pd.concat(samples))[0] if samples else set()

    def _customary_marks(self, text: pd.Series, doubtful: pd.Series) -> set[str]:
        marks = {mark for mark in ".," if doubtful.str.contains(mark, regex=False).any()}
        if self.grid.separator != ";":
            return marks if marks == {"."} else set()
        # Numbers with marks of thousands have plain ones below a thousand beside them.
        return set() if text.str.fullmatch(r"\d+").any() else marks


def sample(cells: pd.Series) -> pd.Series:
    """Cells from the whole length of a column, but few enough to look at closely."""
    return cells.iloc[:: len(cells) // _SAMPLED_ROWS + 1]
