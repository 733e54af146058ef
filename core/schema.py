"""A table is declared once; its pandera schema, Arrow schema, DDL and SQL comments are derived here."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
import pandera.pandas as pa
import pyarrow
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

SqlType = Literal["VARCHAR", "BIGINT", "DOUBLE", "DATE", "BOOLEAN"]
_PANDAS_AND_ARROW_TYPES = {
    "VARCHAR": ("str", pyarrow.string()),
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

    @property
    def comment(self) -> str:
        return self.meaning + (f" One of: {', '.join(self.choices)}." if self.choices else "")

    def to_pandera(self) -> pa.Column:
        """Each check's error completes a sentence that begins with the offending value."""
        checks = []
        if self.limits:
            low, high = self.limits
            checks.append(pa.Check.in_range(low, high, error=f"is outside {low:g} to {high:g}"))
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

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The declared columns of `frame`, in order and typed. A column that it lacks is null."""
        types = {column.name: _PANDAS_AND_ARROW_TYPES[column.sql_type][0] for column in self.columns}
        return frame.reindex(columns=list(types)).astype(types)

    def violations(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Each failed check on a conformed frame, as `row` (its index label), `column` and `problem`."""
        try:
            # An environment variable can otherwise switch pandera off without a word.
            with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
                self.to_pandera().validate(frame, lazy=True)
        except SchemaErrors as errors:
            cases = errors.failure_cases
            problem = cases["check"].replace({"not_nullable": "is empty", "multiple_fields_uniqueness": "is repeated"})
            return pd.DataFrame({"row": cases["index"], "column": cases["column"], "problem": problem})
        return pd.DataFrame(columns=["row", "column", "problem"])

    def to_arrow(self, frame: pd.DataFrame) -> pyarrow.Table:
        """`frame`, validated and ready to store, with NaN as null. Raises ValueError if it breaks the declaration."""
        frame = self.conform(frame.reset_index(drop=True))
        if len(violations := self.violations(frame)):
            row, column, problem = violations.iloc[0]
            raise ValueError(f"{self.name}.{column} {problem} in row {row}")
        schema = pyarrow.schema(
            pyarrow.field(c.name, _PANDAS_AND_ARROW_TYPES[c.sql_type][1], c.nullable, {"comment": c.comment})
            for c in self.columns
        )
        return pyarrow.Table.from_pandas(frame, preserve_index=False).cast(schema)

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


def _sql_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
