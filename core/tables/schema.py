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

from ..compute.frames import has_values, in_columns, is_long
from ..errors import MissingColumnError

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
    """A value that `refers_to` a table is the key of one of its rows."""

    name: str
    sql_type: SqlType
    meaning: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    nullable: bool = False
    refers_to: str | None = None

    def optional(self) -> Self:
        return replace(self, nullable=True)

    def described(self, meaning: str) -> Self:
        return replace(self, meaning=meaning)

    def named(self, name: str, meaning: str) -> Self:
        return replace(self, name=name, meaning=meaning)

    def referring_to(self, table: str | None) -> Self:
        return replace(self, refers_to=table)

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
            return not self.nullable or has_values(values)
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
    """No two rows have the same `key`, in which nulls are alike. The tests check that, and the references, on results.

    With `checks_key`, each write checks it too. That is for the ids that other rows refer to.
    """

    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    checks_key: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def pick(self, *names: str) -> tuple[Column, ...]:
        return tuple(self.columns[self.names.index(name)] for name in names)

    @property
    def references(self) -> dict[str, str]:
        """For each column that names a row of another table, or another row of this one, that table."""
        named = {column.name: column.refers_to for column in self.columns if column.refers_to}
        return {name: table for name, table in named.items() if (table, (name,)) != (self.name, self.key)}

    def to_pandera(self) -> pa.DataFrameSchema:
        columns = {column.name: column.to_pandera() for column in self.columns}
        return pa.DataFrameSchema(
            columns, unique=list(self.key) if self.checks_key else None, strict=True, name=self.name
        )

    def conform(self, frame: pd.DataFrame, **constants: str | None) -> pd.DataFrame:
        """The declared columns of `frame`, in order and typed. `constants` are the values of those that it lacks.

        Raises MissingColumnError if it lacks any other.
        """
        dtypes, present = {c.name: _PANDAS_AND_ARROW_TYPES[c.sql_type][0] for c in self.columns}, frame.columns.tolist()
        if missing := [name for name in dtypes if name not in present and name not in constants]:
            raise MissingColumnError.of(f"The table {self.name}", missing, "A column is never taken to be empty.")
        if present == list(dtypes) and frame.dtypes.tolist() == list(dtypes.values()):
            return frame.copy(deep=False)
        filled = {name: _as_type(frame[name], dtype) for name, dtype in dtypes.items() if name in present}
        for name in dtypes.keys() - filled.keys():
            if constants[name] is not None:
                filled[name] = pd.Series(constants[name], frame.index, dtypes[name])
        return in_columns(filled, frame.index, dtypes)

    def padded(self, frame: pd.DataFrame, **constants: str) -> pd.DataFrame:
        """As `conform`, with null in each other column. Only for a source that may lack some, as an export does."""
        return self.conform(frame, **dict.fromkeys(self.names) | constants)

    def empty(self) -> pd.DataFrame:
        return self.padded(pd.DataFrame())

    def violations(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Each failed check on a conformed frame, as `row` (its index label), `column` and `problem`."""
        # Each column costs pandera some milliseconds, however short it is.
        key = self.key if self.checks_key else ()
        filled = () if frame.empty else tuple(c for c in self.columns if c.name in key or c.can_fail(frame[c.name]))
        table = replace(self, columns=filled)
        if not filled or (is_long(len(frame)) and table._is_sound(frame)):
            return pd.DataFrame(columns=["row", "column", "problem"])
        return table._failures(frame[table.names])

    def _is_sound(self, frame: pd.DataFrame) -> bool:
        """Checks the key, and each column's extremes alone. That spares a long line's batch a twelfth of its time."""
        extremes = {column.name: column.extremes(frame[column.name]) for column in self.columns}
        count = max(map(len, extremes.values()))
        few = {name: pd.Series((some * count)[:count], dtype=frame[name].dtype) for name, some in extremes.items()}
        is_repeated = self.checks_key and frame.duplicated(list(self.key)).any()
        return not is_repeated and replace(self, checks_key=False)._failures(pd.DataFrame(few)).empty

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
        columns = ((frame[field.name], field.type) for field in schema)
        arrays = [pyarrow.array(values) if has_values(values) else nulls[of_type] for values, of_type in columns]
        return pyarrow.table(arrays, schema.names).cast(schema)

    def ddl(self, as_view: str | None = None) -> str:
        """SQL that creates the table, or a view of that query in its place, with a comment on it and on each column."""
        columns = ", ".join(f'"{c.name}" {c.sql_type}{"" if c.nullable else " NOT NULL"}' for c in self.columns)
        kind, content = ("VIEW", f"AS {as_view}") if as_view else ("TABLE", f"({columns})")
        return ";\n".join(
            [
                f"CREATE {kind} {self.name} {content}",
                f"COMMENT ON {kind} {self.name} IS {_sql_text(self.meaning)}",
                *(f'COMMENT ON COLUMN {self.name}."{c.name}" IS {_sql_text(c.comment)}' for c in self.columns),
            ]
        )


def _as_type(values: pd.Series, dtype: str) -> pd.Series:
    if values.dtype == dtype:
        return values
    if dtype == "str" and isinstance(values.dtype, pd.CategoricalDtype):
        if values.cat.categories.empty:
            return pd.Series(None, values.index, dtype)
        return pd.Series(pd.array(pyarrow.array(values).cast(pyarrow.large_string()), "str"), values.index)
    return values.astype(dtype)


def _sql_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
