"""The rows behind a page's views, in compressed parts. `data/scripts/parts.js` reads them.

A long line has a part for each stretch, in files beside its page, so that the page opens as quickly as any other.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import pyarrow
import pyarrow.compute as pc

from ...core.storage.digests import digest
from ..store.database import Results, Row
from ..text.display import Display
from . import part_queries

_DEFECTS_A_PART, _MOST_TO_REVIEW = 5000, 20_000
_SHOWN_YEARS = (0, 1, 2, 5, 10, 15, 20)
_PART = "greatest(least(floor(({} - $start_m) / $part_m), $part_count - 1), 0)::INTEGER"


@dataclass
class Parts:
    """`packed` has each part's tables, and `about` what the page must know to find a row."""

    about: dict[str, Any]
    packed: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, results: Results, line: Row, latest: str, horizon_years: int, display: Display) -> Self:
        named = {"line": line["line_id"], "latest": latest}
        (extent,) = results.rows(part_queries.EXTENT, **named)
        count = max(math.ceil(extent.pop("defects") / _DEFECTS_A_PART), 1)
        years = sorted({year for year in (*_SHOWN_YEARS, line["next_year"], horizon_years) if year <= horizon_years})
        cut = {
            "start_m": extent["start_m"],
            "part_m": (extent["end_m"] - extent["start_m"]) / count,
            "part_count": count,
        }
        parts = cls(extent | cut | {"years": years, "files": {}, "index": []})
        defects, own = part_queries.defects(years), {"line": line["line_id"]}
        parts._add(results, "defects", defects, _PART.format("distance_m"), own | cut)
        parts._add(results, "features", part_queries.FEATURES, _PART.format("home_m"), named | cut)
        parts._add(results, "digs", part_queries.DIGS, "'line'", own | {"first": 0})
        parts._add(results, "repairs", part_queries.REPAIRS, "'line'", own)
        parts._add(results, "references", part_queries.REFERENCES, "'line'", {"latest": latest})
        review = results.rows(part_queries.REVIEW, most=_MOST_TO_REVIEW, **named)
        parts.add_rows("review", "review", [row | {"reason": display.sentence(row["reason"])} for row in review])
        if count > 1:
            first = f"FROM ({defects}) WHERE rank_in_line <= {_DEFECTS_A_PART} OR urgency = 'immediate'"
            parts._add(results, "defects", first, "'first'", own)
            parts.about["index"] = results.rows(part_queries.INDEX.format(_PART.format("home_m")), **named, **cut)
        return parts

    def add_rows(self, part: str, table: str, rows: Sequence[Row]) -> None:
        if rows:
            lines = json.dumps([list(row.values()) for row in rows], default=str)[1:-1]
            self._pack(part, table, list(rows[0]), lines.encode())

    def move_to(self, folder: Path) -> set[str]:
        """Writes the parts of a long line into files. Each is named for its content, so an open page finds no other."""
        if self.about["part_count"] > 1:
            folder.mkdir(exist_ok=True)
            for part in list(self.packed):
                text = f"pigtrailPart({json.dumps(part)}, {json.dumps(self.packed.pop(part))});\n"
                (path := folder / f"{part}-{digest(text)[:12]}.js").write_text(text, "ascii")
                self.about["files"][part] = quote(f"{folder.name}/{path.name}")
        return {path.rpartition("/")[2] for path in self.about["files"].values()}

    def _add(self, results: Results, table: str, sql: str, part: str, parameters: Mapping[str, Any]) -> None:
        used = {name: value for name, value in parameters.items() if f"${name}" in sql}
        columns = results.arrow(f"FROM ({sql}) LIMIT 0", used).schema
        # Digits that no view shows would double the size.
        cells = (
            f'round("{one.name}", {_decimals(one.name)})' if one.type == "double" else f'"{one.name}"'
            for one in columns
        )
        rows = f"SELECT {part} AS part, json_array({', '.join(cells)})::VARCHAR AS row FROM ({sql})"
        rows += f' ORDER BY part, "{columns.names[0]}", row'
        for name, texts in groupby(_by_part(results.pieces(rows, parameters)), lambda pair: pair[0]):
            self._pack(name, table, columns.names, b",".join(text for _, text in texts))

    def _pack(self, part: str, table: str, names: list[str], rows: bytes) -> None:
        text = b"[%s,%s]" % (json.dumps(names).encode(), rows)
        self.packed.setdefault(part, {})[table] = base64.b64encode(zlib.compress(text, 2)).decode()


def _decimals(column: str) -> int:
    return 12 if "_removed" in column else 7 if "itude" in column else 3


def _by_part(pieces: Iterator[pyarrow.Table]) -> Iterator[tuple[str, bytes]]:
    for piece in filter(len, pieces):
        start, rows = 0, piece["row"].combine_chunks()
        for run in pc.value_counts(piece["part"]).to_pylist():
            own = pyarrow.ListArray.from_arrays([start, start := start + run["counts"]], rows)
            yield str(run["values"]), pc.binary_join(own, ",")[0].as_buffer().to_pybytes()
