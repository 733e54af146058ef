"""The targets of a segment: for each of its defects, and for each km and year of it."""

from collections.abc import Mapping

from ..errors import SettingsError
from ..findings import Findings
from ..settings import BURST_TARGETS, Line, Segment
from ..topics import Topic
from .pipe import stated_values


def population_target_per_km_yr(density_per_ha: float, pressure_mpa: float, diameter_mm: float) -> float:
    """The highest rate of bursts for an onshore gas line, from x = ρ·P·D³. It is at most that for no population.

    Args:
        density_per_ha: ρ, people per hectare.
        pressure_mpa: P, the pressure, MPa.
        diameter_mm: D, the outside diameter, mm.

    Returns:
        The probability of a burst, per km and year.

    Source:
        CSA Z662, Annex O. The constants are recalled, and were not checked against the standard.
    """
    size = pressure_mpa * diameter_mm**3
    x, unpeopled = density_per_ha * size, 1650 / size**0.66
    if x == 0:
        return unpeopled
    return min(197 / x**0.66 if x <= 1.16e7 else 49_700 / x if x <= 7.1e9 else 4.05e10 / x**1.6, unpeopled)


def segment_targets(
    segment: Segment | None, line: Line, exported: Mapping[str, float], findings: Findings
) -> dict[str, float | str]:
    """The targets' columns of `segments`. What a segment states wins over all that the line does."""
    own, usual = segment or Segment.model_construct(), line.assessment
    of_class = own.safety_class and BURST_TARGETS[own.safety_class]
    pipe = {**exported, **stated_values(line), **stated_values(own)}
    sources = {
        "segment": own.burst_target_per_km_yr,
        "segment_population": _by_population(own.population_density_per_ha, pipe, line, findings),
        "segment_class": of_class,
        "line": usual.burst_target_per_km_yr,
        "line_population": _by_population(line.population_density_per_ha, pipe, line, findings),
        "line_class": BURST_TARGETS[line.safety_class],
    }
    source, per_km_yr = next((name, target) for name, target in sources.items() if target)
    return {
        "burst_target": own.burst_target or of_class or usual.burst_target or BURST_TARGETS[line.safety_class],
        "leak_target": own.leak_target or usual.leak_target,
        "burst_target_per_km_yr": per_km_yr,
        "leak_target_per_km_yr": own.leak_target_per_km_yr or usual.leak_target_per_km_yr,
        "target_from": {"population": "population_density", "class": "safety_class"}.get(
            source.split("_")[-1], "stated"
        ),
    }


def _by_population(density: float | None, pipe: Mapping[str, float], line: Line, findings: Findings) -> float | None:
    if density is None:
        return None
    if line.is_liquid:
        if (unused := "population_density sets no target, as its formula is for gas.") not in set(
            findings.review["reason"]
        ):
            findings.flag(Topic.SETTINGS_DISAGREE, unused)
        return None
    if not pipe.get("maop_mpa", 0) > 0 or not pipe.get("diameter_mm", 0) > 0:
        raise SettingsError("population_density needs the line's diameter and maop.", fix="Set both for the line.")
    recalled = (
        "Targets from population_density are those of CSA Z662 Annex O for gas. Its constants are recalled, and were "
        "not checked against the standard."
    )
    if recalled not in findings.assumptions:
        findings.assume(recalled)
    return min(population_target_per_km_yr(density, pipe["maop_mpa"], pipe["diameter_mm"]), 0.5)
