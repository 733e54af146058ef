"""The three kinds of dig: required by a rule, advised for one defect's target, and needed for a segment's."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from ...core.compute.frames import texts_at
from ...core.compute.ids import is_in
from ...core.findings import Findings
from ...core.settings.project import DigKind, Line
from ...core.tables.planning import BASES
from ..digs import dig_of, dig_spans
from .segment_targets import SegmentRisk

# A new run takes no deadline away, so one this short is in the programme whenever that run comes.
_ALWAYS_PLANNED_DAYS = 731


@dataclass(frozen=True)
class Programme:
    """The repairs `with_kinds`, and the digs' `spans`. `passed_over` counts the digs that each other kind would add."""

    kinds: list[str]
    ranked: pd.DataFrame
    spans: pd.DataFrame
    passed_over: dict[str, int]

    def counts(self, digs: pd.DataFrame) -> dict[str, int]:
        return {f"{basis}_digs": self.passed_over.get(basis, (digs["basis"] == basis).sum()) for basis in BASES}


def choose_programme(
    ranked: pd.DataFrame, risk: SegmentRisk, until_days: float, line: Line, findings: Findings
) -> Programme:
    kinds = [kind for kind in get_args(DigKind) if kind == "rules" or kind in line.repair.plan_for]
    if "rules" not in line.repair.plan_for:
        findings.assume('repair.plan_for leaves out "rules". What a rule requires is in the programme all the same.')
    longest_m, passed_over = line.repair.dig_length_m, {}
    chosen = with_kinds(ranked, until_days, "defect_targets" in kinds)
    spans = dig_spans(chosen, longest_m)
    if "defect_targets" not in kinds:
        passed_over["defect_target"] = max(
            len(dig_spans(with_kinds(ranked, until_days, True), longest_m)) - len(spans), 0
        )
    held = risk.held(spans, longest_m)
    is_for_segment = np.append(held["segment_days"].notna(), False)[dig_of(chosen, held)]
    chosen["basis"] = chosen["basis"].mask(chosen["basis"].isna() & is_for_segment, "segment_target")
    if "segment_targets" not in kinds:
        return Programme(kinds, chosen, spans, passed_over | {"segment_target": len(held) - len(spans)})
    chosen = chosen.assign(is_due=chosen["is_due"] | is_for_segment, is_planned=chosen["is_planned"] | is_for_segment)
    return Programme(kinds, chosen, held, passed_over)


def with_kinds(ranked: pd.DataFrame, until_days: float, is_advice_taken: bool) -> pd.DataFrame:
    """`ranked`, with each repair's `basis`, and with its `planned_days` and `planned_tier` in the programme.

    One `is_due` if a chosen kind calls for it, and `is_planned` if that holds for any of its group.
    """
    is_immediate = ranked["tier"] == 0
    is_required = is_immediate | (ranked["deadline_days"] <= until_days) | (ranked["rule_days"] <= _ALWAYS_PLANNED_DAYS)
    is_advised = ranked["target_days"] <= until_days
    required_days = ranked["deadline_days"].where(is_required, np.inf)
    advised_days = ranked["target_days"].where(is_advised & is_advice_taken & ~is_immediate, np.inf)
    undeferred_days = np.fmin(np.minimum(required_days, advised_days), ranked["brought_days"].mask(is_immediate))
    # A deferred repair stays in the programme, however late it then is.
    planned_days = np.fmin(np.fmax(undeferred_days, ranked["deferred_days"]), ranked["brought_days"].mask(is_immediate))
    is_due = np.isfinite(planned_days)
    return ranked.assign(
        basis=texts_at([*BASES, None], np.select([is_required, is_advised, is_due], [0, 1, 3], 4)),
        undeferred_days=undeferred_days,
        required_days=required_days,
        planned_days=planned_days,
        planned_tier=np.select([is_immediate, (ranked["tier"] == 1) & is_advice_taken, is_due], [0, 1, 2], 3),
        is_due=is_due,
        is_planned=is_due | is_in(ranked["group_id"], ranked["group_id"][is_due]),
    )
