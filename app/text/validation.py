"""What the digs show of each run's tool, in words."""

from collections.abc import Iterator

from ..store.database import Row
from .display import counted
from .formats import aligned, printable

_VERDICTS = {
    "rejected": "The tool does not meet its specification.",
    "consistent": "The digs agree with the tool's specification.",
    "exceeded": "The tool is better than its specification.",
}


def validation_in_words(run: Row) -> Iterator[str]:
    """For a row of `tool_validation`."""
    too_few = "There are too few digs to confirm or reject the tool's specification."
    yield f"API 1163 level 2: {run['verdict']}. {too_few if run['more_pairs'] else _VERDICTS[run['verdict']]}"
    yield (
        f"Within tolerance: {run['within_tolerance']} of {run['pairs']}. Its true share is between "
        f"{run['lower_bound']:.0%} and {run['upper_bound']:.0%}, against a stated {run['certainty']:.0%}."
    )
    yield (
        f"Offset {run['offset_pct']:+.1f} ± {run['offset_sd_pct']:.1f}% of wall, gain {run['gain']:.2f} ± "
        f"{run['gain_sd']:.2f}, scatter {run['scatter_pct']:.1f}% of wall."
    )
    yield (
        f"The plan takes {run['weight']:.0%} of that estimate, and so counts a call of 50% as "
        f"{50 + run['correction_at_50_pct']:.0f}%."
    )
    if run["false_calls"] or run["missed_defects"]:
        yield f"Nothing was found at {counted(run['false_calls'], 'call')}. It missed {run['missed_defects']}."
    if run["more_pairs"]:
        yield f"About {counted(run['more_pairs'], 'more measurement')} would settle the verdict."


def as_text(runs: list[Row], to_measure: list[Row]) -> str:
    """For the rows of `queries.VALIDATION` and `queries.NEXT_MEASUREMENTS`."""
    parts = []
    for line_id in sorted({row["line_id"] for row in (*runs, *to_measure)}):
        own = [run for run in runs if run["line_id"] == line_id]
        parts += ["\n  ".join([f"Run {run['run_id']}", *validation_in_words(run)]) for run in own]
        if not own:
            parts.append(f"Line {line_id}: no call has been measured, so no tool is validated.")
        if rows := [row for row in to_measure if row["line_id"] == line_id]:
            cells = ([row["defect_id"], f"{row['called_depth_pct']:.0f}", row["dig_number"]] for row in rows)
            table = aligned(["defect", "call, %", "in dig"], cells)
            parts.append(f"These measurements would tell most about the latest tool of {line_id}:\n{table}")
    return printable("\n\n".join(parts)) or "No call has been measured. Put field results into the folder field."
