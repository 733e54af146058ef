"""The values of the results' columns, in words."""

URGENCIES = {"immediate": "Immediate", "at_once": "Over target", "scheduled": "Scheduled", "monitor": "Monitor"}
BASES = {"rule": "Required", "defect_target": "Advised", "segment_target": "For segment", "decision": "Decided"}
RATE_SOURCES = {
    "matched": "its own readings, weighed with those of its neighbours and the line",
    "absent_before": "its absence from an earlier run, weighed with its neighbours and the line",
    "own_slope": "its own readings, which show it to be faster than its neighbours",
    "population": "its neighbours and others like it, as it has no usable earlier reading",
    "line_age": "its depth and the line's age, as it has no earlier reading",
    "prior": "the prior in the settings, as it has no earlier reading",
    "two_point": "its last two readings",
    "half_life": "its depth and half the line's age",
    "stated": "the settings",
    "recoated": "its recoat, which stops external corrosion",
    "decision": "an engineer's decision",
}
EVIDENCE = {
    "not_covered": "No later run has looked there, so it is grown from then.",
    "same_campaign": "Of the runs of one campaign, the worse reading governs.",
    "vanished": "It is severe, so it stays until it is repaired or cleared.",
}
AREA_SOURCES = {
    "field": "the measured profile",
    "members": "the boxes of its cluster or group",
    "vendor": "the vendor",
}
BY_COLUMN = {
    "urgency": URGENCIES,
    "basis": BASES,
    "rate_source": RATE_SOURCES,
    "evidence": EVIDENCE,
    "effective_area_from": AREA_SOURCES,
}
