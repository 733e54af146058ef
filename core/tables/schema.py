"""A table is declared once; its pandera schema, Arrow schema, DDL and SQL comments are derived here."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
import pandera.pandas as pa
import pyarrow
import pyarrow.compute as pc
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from ..compute.frames import constant, constant_text, is_long
from ..compute.ids import numbered

SqlType = Literal["VARCHAR", "BIGINT", "DOUBLE", "DATE", "BOOLEAN"]
_PANDAS_AND_ARROW_TYPES = {
    "VARCHAR": ("str", pyarrow.large_string()),
    "BIGINT": ("Int64", pyarrow.int64()),
    "DOUBLE": ("float64", pyarrow.float64()),
    "DATE": ("datetime64[s]", pyarrow.date32()),
    "BOOLEAN": ("boolean", pyarrow.bool_()),
}


@dataclass(frozen=True)
class Column:
    name: str
    sql_type: SqlType
    meaning: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    nullable: bool = False

    def optional(self) -> Self:
        return replace(self, nullable=True)

    def described(self, meaning: str) -> Self:
        return replace(self, meaning=meaning)

    def named(self, name: str, meaning: str) -> Self:
        return replace(self, name=name, meaning=meaning)

    @property
    def comment(self) -> str:
        return self.meaning + (f" One of: {', '.join(self.choices)}." if self.choices else "")

    @property
    def range_problem(self) -> str | None:
        """The `problem` of a value outside its limits."""
        return "is outside {:g} to {:g}".format(*self.limits) if self.limits else None

    def can_fail(self, values: pd.Series) -> bool:
        """An optional column with no value cannot, nor one with no check and no gap that it should not have."""
        if self.limits or self.choices or self.sql_type == "DOUBLE":
            return not self.nullable or _has_values(values)
        return not self.nullable and values.hasnans

    def extremes(self, values: pd.Series) -> list[object]:
        """A few of the values, of which one fails if any does."""
        found = [values.array[0], *([None] if not self.nullable and values.dtype != float and values.hasnans else [])]
        if self.choices:
            found += pc.unique(pyarrow.array(values.array)).drop_null()[: len(self.choices) + 1].to_pylist()
        if self.sql_type == "DOUBLE":
            edges = (np.fmin, np.fmax) if self.nullable else (np.minimum, np.maximum)
            found += [edge.reduce(values.to_numpy()) for edge in edges]
        elif self.limits:
            found += [values.min(), values.max()]
        return found

    def to_pandera(self) -> pa.Column:
        """Each check's error completes a sentence that begins with the offending value."""
        checks = []
        if self.limits:
            checks.append(pa.Check.in_range(*self.limits, error=self.range_problem))
        elif self.sql_type == "DOUBLE":
            checks.append(pa.Check(np.isfinite, error="is not finite"))
        if self.choices:
            checks.append(pa.Check.isin(self.choices, error=f"is not one of {', '.join(self.choices)}"))
        return pa.Column(checks=checks, nullable=self.nullable, description=self.comment)


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()

    def to_pandera(self) -> pa.DataFrameSchema:
        columns = {column.name: column.to_pandera() for column in self.columns}
        return pa.DataFrameSchema(columns, unique=list(self.key) or None, strict=True, name=self.name)

    def conform(self, frame: pd.DataFrame, **constants: str) -> pd.DataFrame:
        """The declared columns of `frame`, in order and typed. A column that it lacks is a constant, or null."""
        columns, empty = {}, {}
        for column in self.columns:
            name, dtype = column.name, _PANDAS_AND_ARROW_TYPES[column.sql_type][0]
            if name in frame:
                columns[name] = _as_type(frame[name], dtype)
            elif name in constants:
                columns[name] = pd.Series(constant_text(constants[name], len(frame)), frame.index)
            else:
                # Empty columns share their memory until one is written to.
                if dtype not in empty:
                    empty[dtype] = constant(None, frame.index, dtype)
                columns[name] = empty[dtype]
        return pd.DataFrame(columns, frame.index, copy=False)

    def violations(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Each failed check on a conformed frame, as `row` (its index label), `column` and `problem`."""
        # Each column costs pandera some milliseconds, however short it is.
        filled = tuple(c for c in self.columns if c.name in self.key or c.can_fail(frame[c.name]))
        if frame.empty or not filled:
            return pd.DataFrame(columns=["row", "column", "problem"])
        checked = frame.drop(columns=[c.name for c in self.columns if c not in filled])
        key = self.key
        if is_long(len(frame)):
            # All rows are checked only to name the ones that fail.
            key = () if key and _are_distinct(frame[list(key)]) else key
            extremes = {column.name: column.extremes(frame[column.name]) for column in filled}
            count = max(map(len, extremes.values()))
            few = pd.DataFrame(
                {name: pd.Series((some * count)[:count], dtype=frame[name].dtype) for name, some in extremes.items()}
            )
            if not key and (found := replace(self, columns=filled, key=())._failures(few)).empty:
                return found
        return replace(self, columns=filled, key=key)._failures(checked)

    def _failures(self, frame: pd.DataFrame) -> pd.DataFrame:
        try:
            # An environment variable can otherwise switch pandera off without a word.
            with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
                self.to_pandera().validate(frame, lazy=True, inplace=True)
        except SchemaErrors as errors:
            cases = errors.failure_cases
            problem = cases["check"].replace({"not_nullable": "is empty", "multiple_fields_uniqueness": "is repeated"})
            return pd.DataFrame({"row": cases["index"], "column": cases["column"], "problem": problem})
        return pd.DataFrame(columns=["row", "column", "problem"])

    def validate(self, frame: pd.DataFrame) -> None:
        """Raises ValueError if a conformed frame breaks the declaration."""
        if len(violations := self.violations(frame)):
            row, column, problem = violations.iloc[0]
            raise ValueError(f"{self.name}.{column} {problem} in row {row}")

    def to_arrow(self, frame: pd.DataFrame) -> pyarrow.Table:
        """`frame`, validated and ready to store, with NaN as null. Raises ValueError if it breaks the declaration."""
        frame = self.conform(frame.reset_index(drop=True))
        self.validate(frame)
        return self.as_arrow(frame)

    def as_arrow(self, frame: pd.DataFrame) -> pyarrow.Table:
        """A conformed frame with the declared types, not validated."""
        schema = pyarrow.schema(
            pyarrow.field(c.name, _PANDAS_AND_ARROW_TYPES[c.sql_type][1], c.nullable, {"comment": c.comment})
            for c in self.columns
        )
        nulls = {arrow_type: pyarrow.nulls(len(frame), arrow_type) for arrow_type in set(schema.types)}
        arrays = [_as_array(frame[f.name]) if _has_values(frame[f.name]) else nulls[f.type] for f in schema]
        return pyarrow.table(arrays, schema.names).cast(schema)

    def ddl(self) -> str:
        """SQL that creates the table, with a comment on it and on each column."""
        columns = ", ".join(f'"{c.name}" {c.sql_type}{"" if c.nullable else " NOT NULL"}' for c in self.columns)
        return ";\n".join(
            [
                f"CREATE TABLE {self.name} ({columns})",
                f"COMMENT ON TABLE {self.name} IS {_sql_text(self.meaning)}",
                *(f'COMMENT ON COLUMN {self.name}."{c.name}" IS {_sql_text(c.comment)}' for c in self.columns),
            ]
        )


def _has_values(values: pd.Series) -> bool:
    return not (pd.isna(values.array[:100]).all() and pd.isna(values.array).all())


def _as_array(values: pd.Series) -> pyarrow.Array:
    """Arrow's own search for NaN takes five times as long."""
    if values.dtype == float and not np.isnan(values.to_numpy().min()):
        return pyarrow.array(values.to_numpy())
    return pyarrow.array(values)


def _are_distinct(keys: pd.DataFrame) -> bool:
    """True only if no two rows are the same."""
    if keys.shape[1] == 1 and _is_counting_up(keys.iloc[:, 0]):
        return True
    codes = np.zeros(len(keys), dtype=np.intp)
    for _, values in keys.items():
        numbers = 1 + (numbered(values)[0][0] if values.dtype == "str" else pd.factorize(values)[0])
        codes = codes * (numbers.max() + 1) + numbers
    return bool(np.diff(np.sort(codes)).all())


def _is_counting_up(ids: pd.Series) -> bool:
    """Whether each text is longer than the last, or as long and later. That proves them distinct without hashing."""
    if ids.dtype != "str":
        return False
    longer_by = np.diff(ids.str.len())
    return bool(((longer_by > 0) | ((longer_by == 0) & (ids.array[1:] > ids.array[:-1]))).all())


def _as_type(values: pd.Series, dtype: str) -> pd.Series:
    if values.dtype == dtype:
        return values
    if dtype == "str" and isinstance(values.dtype, pd.CategoricalDtype):
        if values.cat.categories.empty:
            return pd.Series(constant_text(None, len(values)), values.index)
        return pd.Series(pd.array(pyarrow.array(values).cast(pyarrow.large_string()), "str"), values.index)
    return values.astype(dtype)


def _sql_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
