"""Keeps what the slow stages gave, so that a change of pressure, or a decision, does not wait for them again.

A result is found by the content of the columns that its stage declares. It is stored as Arrow, never as a pickle, since
others can write to a shared folder.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
import pyarrow.feather

from ..findings import Findings
from .atomic import keep_only, read_seal, sealing
from .digests import digest, product_digest

# Each is a DataFrame, a Series or None.
Fields = dict[str, Any]
_IN_USE: ContextVar["StageCache | None"] = ContextVar("stage_cache", default=None)


@dataclass
class StageCache:
    """One line's, in `folder`. Unless it `stores`, what is new stays in memory. `done` names the stages that ran."""

    folder: Path
    stores: bool = True
    done: list[str] = field(default_factory=list)
    _held: dict[str, tuple[Fields, Findings]] = field(default_factory=dict)
    _used: set[str] = field(default_factory=set)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _IN_USE.set(self)
        try:
            yield
        finally:
            _IN_USE.reset(token)

    def forget_unused(self) -> None:
        keep_only(self.folder, self._used)

    def _get(self, name: str, key: str, work: Callable[[Findings], Fields]) -> tuple[Fields, Findings]:
        self._used.add(key)
        if key in self._held:
            return self._held[key]
        if seal := read_seal(self.folder / key):
            fields = {one: _read(self.folder / key / one, kind) for one, kind in seal["kinds"].items()}
            return fields, Findings.from_plain(seal["findings"])
        self.done.append(name)
        fields = work(findings := Findings())
        if not self.stores:
            return self._held.setdefault(key, (fields, findings))
        kinds = {one: type(rows).__name__ for one, rows in fields.items()}
        with sealing(self.folder / key, {"kinds": kinds, "findings": findings.as_plain()}) as folder:
            for one, rows in ((one, rows) for one, rows in fields.items() if rows is not None):
                pyarrow.feather.write_feather(pyarrow.Table.from_pandas(pd.DataFrame(rows)), folder / one, "zstd")
        return fields, findings


def cached(
    name: str,
    tables: Mapping[str, pd.DataFrame],
    settings: object,
    findings: Findings,
    work: Callable[[Findings], Fields],
) -> Fields:
    """What `work` gives, from the cache that is `in_use` if it has that. It may depend only on these arguments."""
    if (cache := _IN_USE.get()) is None:
        return work(findings)
    key = digest(product_digest(), name, settings, {one: _content(rows) for one, rows in tables.items()})
    fields, found = cache._get(name, key, work)
    findings.extend(found)
    return {one: None if rows is None else rows.copy(deep=False) for one, rows in fields.items()}


def _content(rows: pd.DataFrame) -> str:
    content = hashlib.sha1(usedforsecurity=False)
    for name, values in (("index", rows.index.to_series()), *rows.items()):
        column = pyarrow.array(values.astype("str") if values.dtype == object else values, from_pandas=False)
        column = column.combine_chunks() if isinstance(column, pyarrow.ChunkedArray) else column
        content.update(f"{name} {column.type}".encode())
        content.update(pyarrow.record_batch([column], ["values"]).serialize())
    return content.hexdigest()


def _read(path: Path, kind: str) -> pd.DataFrame | pd.Series | None:
    if kind == "NoneType":
        return None
    rows = pyarrow.feather.read_table(path, memory_map=False).to_pandas()
    return rows.iloc[:, 0] if kind == "Series" else rows
