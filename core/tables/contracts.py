"""Each stage declares the columns that it needs and adds, and they are checked at every call."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import pandas as pd

from ..errors import MissingColumnError
from .working import ADDITIONS, Addition

# The columns of each table, by the name of its argument.
Columns = Mapping[str, Sequence[str]]
_Stage = TypeVar("_Stage", bound=Callable[..., Any])

_TABLE_OF_ARGUMENT = {"defect": "defects", "members": "defects", "hazards": "segment_hazards"}
_STEP_OF = {(addition.table, name): addition.step for addition in ADDITIONS for name in addition.names}
# No table of the results has this column, and no table that a program builds would.
MARK_OF_EXPORTS = "smts_inferred"


@dataclass(frozen=True)
class Contract:
    """Tables that a program has built itself may lack the `optional` columns. Those that came from exports may not."""

    needs: Columns
    optional: Columns
    adds: Addition | None

    def check(self, stage: str, arguments: Mapping[str, Any]) -> None:
        # A table with no rows can make no figure wrong.
        tables = {name: rows for name, rows in arguments.items() if isinstance(rows, pd.DataFrame) and len(rows)}
        is_strict = any(map(is_from_exports, tables.values()))
        for name, rows in tables.items():
            require(rows, name, [*self.needs.get(name, ()), *(self.optional.get(name, ()) if is_strict else ())], stage)


def stage(
    needs: Columns | None = None, optional: Columns | None = None, adds: Addition | None = None
) -> Callable[[_Stage], _Stage]:
    """Declares a stage's `Contract`, which becomes its attribute `contract`.

    The table that it `adds` to is what it gives, or the attribute of that name in what it gives.
    """
    contract = Contract(needs or {}, optional or {}, adds)
    for argument, names in (*contract.needs.items(), *contract.optional.items()):
        if unknown := [name for name in names if (_table(argument), name) not in _STEP_OF]:
            raise ValueError(f"no step is declared to give {argument} the column {', '.join(unknown)}")

    def declare(function: _Stage) -> _Stage:
        signature, name = inspect.signature(function), function.__qualname__

        @wraps(function)
        def checked(*given: Any, **named: Any) -> Any:
            contract.check(name, signature.bind(*given, **named).arguments)
            result = function(*given, **named)
            if adds:
                rows = result if isinstance(result, pd.DataFrame) else getattr(result, adds.table)
                if missing := [column for column in adds.names if column not in rows]:
                    raise MissingColumnError.of(f"The table {adds.table} from {name}", missing, "Report this fault.")
            return result

        vars(checked)["contract"] = contract
        return cast(_Stage, checked)

    return declare


def require(rows: pd.DataFrame, argument: str, names: Iterable[str], needed_by: str) -> None:
    """Raises MissingColumnError, with the steps that make them, if `rows` lacks any of these columns."""
    if missing := [name for name in dict.fromkeys(names) if name not in rows]:
        by_step: dict[str, list[str]] = {}
        for name in missing:
            by_step.setdefault(_STEP_OF[_table(argument), name], []).append(name)
        steps = "; ".join(f"{step} makes {', '.join(made)}" for step, made in by_step.items())
        fix = f"{steps}. Take the table through each step before this one; the results keep only some of its columns."
        raise MissingColumnError.of(f"The table {argument} that {needed_by} was given", missing, fix)


def is_from_exports(rows: pd.DataFrame) -> bool:
    return MARK_OF_EXPORTS in rows


def _table(argument: str) -> str:
    return _TABLE_OF_ARGUMENT.get(argument, argument)
