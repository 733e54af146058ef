"""The topics of `review` in plain words."""

# These can hide an urgent defect, or make one look less urgent than it is.
WARNINGS = {
    "across_segments": "defects that reach into a segment with other settings",
    "date_assumed": "runs that are dated by their year alone",
    "date_disagrees": "runs whose date is in doubt",
    "dent_with_metal_loss": "dents with metal loss that may meet a repair rule",
    "doubtful_depth": "depths that may be far greater than they were read",
    "doubtful_match": "deep or forced matches that are in doubt",
    "doubtful_unit": "runs whose distances may be in another unit",
    "engine_disagrees": "probabilities that sampling does not confirm",
    "hazard_missing": "gaps in the hazards that stand in for an inspection",
    "hazard_over_target": "stated hazards that alone pass a target",
    "not_aligned": "pairs of runs that could not be aligned",
    "not_assessed": "anomalies that were not assessed",
    "not_covered": "a latest run that lacks earlier corrosion or part of the line",
    "reads_shallower": "runs or defects that read shallower with time",
    "rejected_row": "rejected rows that may be metal loss",
    "replaced_pipe": "corrosion that counts as cut out on the word of the welds alone",
    "reversed_run": "runs in opposite directions",
    "rule_not_tested": "repair rules that lack an input",
    "short_row": "rows of metal loss that may have lost a cell",
    "unread_sheet": "sheets of figures that were not read",
    "vanished": "deep defects that the latest run does not list",
}
_FAILURES = {
    "line_failed": "the line could not be assessed",
    "refused": "input that was not used",
    "stale": "results that lag behind the input",
}
_OTHERS = {
    "deeper_than_cluster": "members that are deeper than their cluster",
    "doubtful_repair": "repairs that were not credited",
    "internal_under_repair": "internal corrosion under a repair",
    "many_due": "an unusual share of defects is due at once",
    "repeated_rows": "rows of metal loss that stand twice",
    "settings_disagree": "settings that disagree with an export",
    "unreadable_cell": "cells that could not be read",
    "vendor_disagrees": "burst pressures that differ from the vendor's",
    "weak_alignment": "pairs of runs that are weakly aligned",
}


def in_words(topic: str) -> str:
    words = (WARNINGS | _FAILURES | _OTHERS).get(topic, topic.replace("_", " "))
    return words[0].upper() + words[1:]


def gravity(topic: str) -> int:
    """2 if input was lost, 1 if an urgent defect may be hidden, else 0."""
    return 2 if topic in _FAILURES else int(topic in WARNINGS)
