"""Formats the sheets of a workbook. Text is always written as text, so a user's cannot become a formula or a link."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from ..store.database import Row
from ..text.display import DISCLAIMER, Display, is_probability
from ..text.formats import printable

_URGENCY_FILLS = {"immediate": "#F8D3CF", "at_once": "#FDE7C4", "scheduled": "#DDE9F6", "monitor": "#EEEEEE"}
_MOST_LINKS = 60_000
_RULED = {"border": 1, "border_color": "#BBBBBB"}
_LINE_POINTS, _WIDEST_COLUMN, _ROWS_FOR_WIDTH, _PAGE_CHARACTERS = 15, 110, 200, 200


class Styles:
    """A workbook's formats, each made once."""

    def __init__(self, book: Workbook, display: Display) -> None:
        self.display, self._book, self._made = display, book, dict[tuple[Any, ...], Format]()

    def __call__(self, **properties: Any) -> Format:
        if (key := tuple(properties.items())) not in self._made:
            self._made[key] = self._book.add_format({"valign": "top", **properties})
        return self._made[key]

    def number_format(self, name: str) -> str:
        if unit := self.display.unit(name):
            return f"#,##0.{'0' * unit.decimals}".rstrip(".")
        return "0.0E+00" if is_probability(name) else "0.000000" if name.endswith("itude_deg") else "General"


class SheetWriter:
    """A sheet that is filled from the top down."""

    def __init__(self, book: Workbook, name: str, styles: Styles) -> None:
        self._sheet, self._styles, self._row = book.add_worksheet(name), styles, 0
        self._widths: Sequence[int] = []
        self._breaks: list[int] = []
        self._sheet.set_landscape()
        self._sheet.set_margins(0.4, 0.4, 0.5, 0.7)
        self._sheet.fit_to_pages(1, 0)
        self._sheet.set_footer(f"&L{DISCLAIMER}&R&A, page &P")

    def widths(self, characters: Sequence[int]) -> None:
        self._widths = characters
        for column, width in enumerate(characters):
            self._sheet.set_column(column, column, width)

    def skip(self) -> None:
        self._row += 1

    def new_page(self) -> str:
        """Gives its first cell, as a link names it."""
        self._sheet.hide_gridlines(2)
        if self._row:
            self._breaks.append(self._row)
            self._sheet.set_h_pagebreaks(self._breaks)
        return f"internal:'{self._sheet.name}'!A{self._row + 1}"

    def title(self, text: str) -> None:
        self._sheet.set_row(self._row, 24)
        self._sheet.write_string(self._row, 0, printable(text), self._styles(bold=True, font_size=15))
        self.skip()

    def note(self, label: str, text: str | None, columns: tuple[int, int] = (1, 1)) -> None:
        """A label and its text, which span so many columns each. Without text, a box to write in."""
        first, last = columns[0], sum(columns) - 1
        style = self._styles(text_wrap=True, **({} if text else _RULED))
        lines = 1 + len(text) // sum(self._widths[first : last + 1]) if text else 2
        self._sheet.set_row(self._row, _LINE_POINTS * lines + 3)
        self._sheet.write_string(self._row, 0, label, self._styles(bold=True))
        if last > first:
            self._sheet.merge_range(self._row, first, self._row, last, "", style)
        if text:
            self._sheet.write_string(self._row, first, printable(text), style)
        self.skip()

    def listing(self, rows: Sequence[Row], columns: Sequence[str] | None = None, digs: Mapping[int, str] = {}) -> None:
        """A table that fills the sheet, with filters and a header that stays in view. It links to the `digs`."""
        if not rows:
            self._sheet.write_string(0, 0, "None.")
            return
        columns = columns or [name for name in rows[0] if name != "line_id"]
        text = self._styles.display.text
        longest = (max(len(text(row[name], name)) for row in rows[:_ROWS_FOR_WIDTH]) for name in columns)
        self.widths([min(max(length + 2, 13), _WIDEST_COLUMN) for length in longest])
        self._table(rows, columns, {}, digs)
        self._sheet.autofilter(0, 0, len(rows), len(columns) - 1)
        self._sheet.freeze_panes(1, 1)
        self._sheet.repeat_rows(0)
        self._sheet.fit_to_pages(1 + sum(self._widths) // _PAGE_CHARACTERS, 0)

    def block(self, rows: Sequence[Row], columns: Sequence[str]) -> None:
        """A ruled table among other things."""
        for row in range(len(rows)):
            self._sheet.set_row(self._row + 1 + row, 2 * _LINE_POINTS)
        self._table(rows, columns, _RULED | {"align": "center", "valign": "vcenter", "text_wrap": True})
        self.skip()

    def _table(
        self, rows: Sequence[Row], columns: Sequence[str], ruling: dict[str, Any], digs: Mapping[int, str] = {}
    ) -> None:
        sheet, styles, display = self._sheet, self._styles, self._styles.display
        header = styles(**{"bold": True, "text_wrap": True, "bg_color": "#24405C", "font_color": "white"} | ruling)
        sheet.set_row(self._row, 3 * _LINE_POINTS + 3)
        for column, name in enumerate(columns):
            sheet.write_string(self._row, column, display.heading(name), header)
        numbers = [styles(num_format=styles.number_format(name), **ruling) for name in columns]
        texts, dates = (
            styles(num_format=code, **ruling or {"align": "left", "indent": 1}) for code in ("@", "yyyy-mm-dd")
        )
        for place, row in enumerate(rows, start=self._row + 1):
            for column, name in enumerate(columns):
                if (value := row[name]) is None:
                    if ruling:
                        sheet.write_blank(place, column, None, dates if name == "found_on" else numbers[column])
                elif name == "dig_number" and value in digs and sheet.hlink_count < _MOST_LINKS:
                    sheet.write_url(place, column, digs[value])
                    sheet.write_number(place, column, value, styles(font_color="#1F5C9E", underline=1))
                elif name in ("reason", "assumption"):
                    sheet.write_string(place, column, printable(display.sentence(value)), texts)
                elif name == "urgency":
                    sheet.write_string(place, column, display.text(value, name), styles(bg_color=_URGENCY_FILLS[value]))
                elif isinstance(value, str | bool):
                    sheet.write_string(place, column, printable(display.text(value, name)), texts)
                elif name.endswith("clock_deg"):
                    sheet.write_string(place, column, display.text(value, name), styles(**{"align": "right"} | ruling))
                elif isinstance(value, dt.date):
                    sheet.write_datetime(place, column, value, dates)
                else:
                    sheet.write_number(place, column, display.value(value, name), numbers[column])
        self._row += len(rows) + 1
