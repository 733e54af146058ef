"""The topics of `review`, each with its severity and its words."""

from enum import IntEnum, StrEnum
from typing import Self


class Severity(IntEnum):
    """A warning can hide an urgent defect, or make one look less urgent than it is. In a failure, input was lost."""

    NOTE, WARNING, FAILURE = range(3)


class Topic(StrEnum):
    """The label in the table, the severity, and words that can follow "Line north has"."""

    severity: Severity
    words: str

    LINE_FAILED = "line_failed", Severity.FAILURE, "the line could not be assessed"
    REFUSED = "refused", Severity.FAILURE, "input that was not used"
    STALE = "stale", Severity.FAILURE, "results that lag behind the input"

    DATE_ASSUMED = "date_assumed", Severity.WARNING, "runs that are dated by their year alone"
    DATE_DISAGREES = "date_disagrees", Severity.WARNING, "runs whose date is in doubt"
    DECISION_LAPSED = "decision_lapsed", Severity.WARNING, "decisions that are not applied"
    DECISION_TO_REVIEW = "decision_to_review", Severity.WARNING, "decisions that still apply, but need another look"
    DENT_WITH_METAL_LOSS = "dent_with_metal_loss", Severity.WARNING, "dents with metal loss that meet a repair rule"
    DOUBTFUL_COORDINATES = "doubtful_coordinates", Severity.WARNING, "coordinates that may be wrong"
    DOUBTFUL_DEPTH = "doubtful_depth", Severity.WARNING, "depths that may be far greater than they were read"
    DOUBTFUL_DISTANCE = "doubtful_distance", Severity.WARNING, "distances that are out of order, stray or made up"
    DOUBTFUL_MATCH = "doubtful_match", Severity.WARNING, "deep or forced matches that are in doubt"
    DOUBTFUL_PRESSURE = "doubtful_pressure", Severity.WARNING, "a MAOP that is unusually low for its pipe"
    DOUBTFUL_SIZE = "doubtful_size", Severity.WARNING, "walls or lengths that may be in another unit"
    DOUBTFUL_UNIT = "doubtful_unit", Severity.WARNING, "runs whose distances may be in another unit"
    ENGINE_DISAGREES = "engine_disagrees", Severity.WARNING, "probabilities that sampling does not confirm"
    FIELD_DOUBTFUL = "field_doubtful", Severity.WARNING, "field results that are in doubt"
    FOUND_WORSE = "found_worse", Severity.WARNING, "corrosion that a crew found far worse than it was called"
    GROWTH_NOT_FITTED = "growth_not_fitted", Severity.WARNING, "a fit of growth that did not converge"
    HAZARD_MISSING = "hazard_missing", Severity.WARNING, "gaps in the hazards that stand in for an inspection"
    HAZARD_OVER_TARGET = "hazard_over_target", Severity.WARNING, "hazards other than corrosion that alone pass a target"
    INSPECTION_LATE = "inspection_late", Severity.WARNING, "a next inspection that is later than allowed"
    NEW_OR_MISSED = "new_or_missed", Severity.WARNING, "corrosion that may be new, or may have been missed before"
    NOT_ALIGNED = "not_aligned", Severity.WARNING, "pairs of runs that could not be aligned"
    NOT_ASSESSED = "not_assessed", Severity.WARNING, "anomalies that were not assessed"
    NOT_COVERED = "not_covered", Severity.WARNING, "pipe that the last run did not look at for metal loss"
    ON_SEAM = "on_seam", Severity.WARNING, "anomalies on the seam, which may need a crack assessment"
    READS_SHALLOWER = "reads_shallower", Severity.WARNING, "runs or defects that read shallower with time"
    RECOAT_IN_DOUBT = "recoat_in_doubt", Severity.WARNING, "recoated defects that seem to have grown"
    REJECTED_ROW = "rejected_row", Severity.WARNING, "rejected rows that may be metal loss"
    REPLACED_PIPE = "replaced_pipe", Severity.WARNING, "corrosion that counts as cut out on the word of the welds alone"
    REVERSED_RUN = "reversed_run", Severity.WARNING, "runs in opposite directions"
    RULE_NOT_TESTED = "rule_not_tested", Severity.WARNING, "repair rules that lack an input"
    SEGMENTS_MOVED = "segments_moved", Severity.WARNING, "defects that a new odometer may have put in another segment"
    SHORT_ROW = "short_row", Severity.WARNING, "rows of metal loss that may have lost a cell"
    TOOL_OFF_SPECIFICATION = "tool_off_specification", Severity.WARNING, "runs whose tool the digs do not bear out"
    UNREAD_COLUMN = "unread_column", Severity.WARNING, "columns that were not read, and may change a result"
    UNREAD_SHEET = "unread_sheet", Severity.WARNING, "sheets of figures that were not read"
    VANISHED = "vanished", Severity.WARNING, "severe defects that a later run did not list"

    ACCEPTED = "accepted", Severity.NOTE, "items that an engineer has accepted"
    ACROSS_SEGMENTS = "across_segments", Severity.NOTE, "defects that reach into a segment with other settings"
    DEEPER_THAN_CLUSTER = "deeper_than_cluster", Severity.NOTE, "members that are deeper than their cluster"
    DOUBTFUL_REPAIR = "doubtful_repair", Severity.NOTE, "repairs that were not credited"
    INTERNAL_UNDER_REPAIR = "internal_under_repair", Severity.NOTE, "internal corrosion under a repair"
    LACKS_COLUMN = "lacks_column", Severity.NOTE, "runs that lack a column which the others have"
    MANY_DUE = "many_due", Severity.NOTE, "an unusual share of defects is due at once"
    NOT_MAPPED = "not_mapped", Severity.NOTE, "coordinates that cannot be put on a map"
    OTHER_TOOL = "other_tool", Severity.NOTE, "runs of a tool that does not find metal loss"
    REPEATED_ROWS = "repeated_rows", Severity.NOTE, "rows of metal loss that stand twice"
    SETTINGS_DISAGREE = "settings_disagree", Severity.NOTE, "settings that disagree with an export"
    UNREADABLE_CELL = "unreadable_cell", Severity.NOTE, "cells that could not be read"
    UNSEEN = "unseen", Severity.NOTE, "deep readings that a later run did not list, and that were not due"
    VENDOR_DISAGREES = "vendor_disagrees", Severity.NOTE, "burst pressures that differ from the vendor's"
    WEAK_ALIGNMENT = "weak_alignment", Severity.NOTE, "pairs of runs that are weakly aligned"

    def __new__(cls, label: str, severity: Severity, words: str) -> Self:
        topic = str.__new__(cls, label)
        topic._value_, topic.severity, topic.words = label, severity, words
        return topic


def severity_of(topic: str) -> Severity:
    """A topic that is not declared, such as a program's own or another release's, warns."""
    return _DECLARED[topic].severity if topic in _DECLARED else Severity.WARNING


def topic_in_words(topic: str) -> str:
    return _DECLARED[topic].words if topic in _DECLARED else topic.replace("_", " ")


_DECLARED = {str(topic): topic for topic in Topic}
