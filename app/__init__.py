"""The batch, the DuckDB store, reports and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .. import core  # noqa: F401  It keeps the released paths of this folder too.

if TYPE_CHECKING:
    from .assessment import assess_in_pieces, assess_line
    from .backtest import Backtest, backtest_line, backtest_project
    from .batch.nightly import Batch, run_project
    from .batch.removal import remove_runs
    from .compare import Comparison, compare_scenarios
    from .explain import explain_defect
    from .project import copy_example, init_project
    from .reports.comparison import save_comparison
    from .reports.files import write_reports
    from .schedule import Schedule, schedule_digs
    from .store.database import query
    from .studies.kinds import run_study, save_study
    from .studies.verification import verify_published
    from .uninspected import assess_uninspected

__all__ = [
    "Backtest",
    "Batch",
    "Comparison",
    "Schedule",
    "assess_in_pieces",
    "assess_line",
    "assess_uninspected",
    "backtest_line",
    "backtest_project",
    "compare_scenarios",
    "copy_example",
    "explain_defect",
    "init_project",
    "query",
    "remove_runs",
    "run_project",
    "run_study",
    "save_comparison",
    "save_study",
    "schedule_digs",
    "verify_published",
    "write_reports",
]

_MODULE_OF = {
    "Backtest": "backtest",
    "Batch": "batch.nightly",
    "Schedule": "schedule",
    "assess_in_pieces": "assessment",
    "assess_line": "assessment",
    "assess_uninspected": "uninspected",
    "backtest_line": "backtest",
    "backtest_project": "backtest",
    "Comparison": "compare",
    "compare_scenarios": "compare",
    "save_comparison": "reports.comparison",
    "copy_example": "project",
    "explain_defect": "explain",
    "init_project": "project",
    "query": "store.database",
    "remove_runs": "batch.removal",
    "run_project": "batch.nightly",
    "run_study": "studies.kinds",
    "save_study": "studies.kinds",
    "schedule_digs": "schedule",
    "verify_published": "studies.verification",
    "write_reports": "reports.files",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `pigtrail --help` does not wait for pandas and SciPy.
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__} has no attribute {name}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
