"""The CSV files of all lines. The rows of a line that has not changed are copied from the file before."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, groupby
from pathlib import Path

import pyarrow
import pyarrow.compute as pc

from ..store import queries
from ..store.database import Results
from ..text.display import Display
from ..text.formats import csv_header, save_rows

# Each has its rows in order of their line.
CSV_TABLES: dict[str, tuple[str, Mapping[str, object]]] = {
    "repairs.csv": (queries.REPAIRS, queries.EVERY_REPAIR),
    "digs.csv": (queries.DIG_SHEETS, {"line": None, "first": 0}),
    "review.csv": (queries.REVIEW, {"line": None}),
    "assumptions.csv": (
        "FROM assumptions WHERE $line IS NULL OR line_id = $line ORDER BY line_id, rowid",
        {"line": None},
    ),
}
# A query for each line is quicker than one for all, up to so many.
_MOST_QUERIES, _COPIED_AT_ONCE = 10, 2**22
# By line: its key, and the start and the end of its rows in the file.
Spans = dict[str, list]


def write_csv(
    results: Results, name: str, display: Display, keys: Mapping[str, str], earlier: tuple[Path, Spans], path: Path
) -> Spans:
    """`keys` change when a line's rows do."""
    (sql, parameters), (before, spans) = CSV_TABLES[name], earlier
    kept = {line_id: span for line_id, span in spans.items() if span[0] == keys.get(line_id)}
    changed: list[str | None] = [*sorted(keys.keys() - kept.keys())]
    if not kept or len(changed) > _MOST_QUERIES:
        kept, changed = {}, [None]
    pieces = chain.from_iterable(results.pieces(sql, {**parameters, "line": one}) for one in changed or [""])
    waiting, written = sorted(kept, reverse=True), Spans()
    with path.open("wb") as stream:

        def copy_until(line_id: str | None) -> None:
            while waiting and (line_id is None or waiting[-1] < line_id):
                key, start, end = kept[other := waiting.pop()]
                written[other] = [key, stream.tell(), stream.tell() + end - start]
                with before.open("rb") as source:
                    source.seek(start)
                    for at in range(start, end, _COPIED_AT_ONCE):
                        stream.write(source.read(min(_COPIED_AT_ONCE, end - at)))

        stream.write(csv_header(display.table(next(pieces))))
        for line_id, own in groupby(_by_line(pieces), lambda pair: pair[0]):
            copy_until(line_id)
            start = stream.tell()
            for _, rows in own:
                save_rows(display.table(rows), stream)
            # Rows of no line are not found again by a query for one, so such a file is always written whole.
            written[line_id or ""] = [keys.get(line_id or ""), start, stream.tell()]
        copy_until(None)
    return {} if "" in written else {line_id: [key, 0, 0] for line_id, key in keys.items()} | written


def _by_line(pieces: Iterable[pyarrow.Table]) -> Iterator[tuple[str | None, pyarrow.Table]]:
    for piece in pieces:
        start = 0
        for run in pc.value_counts(piece["line_id"]).to_pylist():
            yield run["values"], piece[start : (start := start + run["counts"])]
