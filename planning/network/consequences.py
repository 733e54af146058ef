"""What a leak or a burst would cost in each segment, and whom it could reach."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.findings import Findings
from ...core.settings import Line, Segment
from ...core.units import MM, MPA_PER_PSI, M


def impact_radius_m(diameter_mm: ArrayLike, pressure_mpa: ArrayLike) -> Floats:
    """The potential impact radius of a natural gas line: 0.69·D·√p, in ft, in and psi.

    Args:
        diameter_mm: D, the outside diameter, mm.
        pressure_mpa: p, the maximum allowable operating pressure, MPa.

    Returns:
        The radius within which a rupture's fire could do great harm, m.

    Source:
        49 CFR 192.903. It does not hold for liquids or other gases.
    """
    return 0.69 * np.divide(diameter_mm, MM["in"]) * np.sqrt(np.divide(pressure_mpa, MPA_PER_PSI)) * M["ft"]


def segment_consequences(
    segments: pd.DataFrame, pipe: list[pd.DataFrame], line: Line, findings: Findings
) -> dict[str, Floats]:
    """The columns of `segment_risks` that need no probability. What a segment states wins over the line.

    The rows of `pipe` give the diameter and MAOP, where the settings do not.
    """
    stated = {f"{segments['line_id'].iloc[0]}:{segment.name}": segment for segment in line.segments}
    own: list[Segment | None] = [stated.get(name) for name in segments["segment_id"]]

    def setting(name: str, usual: float | None, of_costs: bool = False) -> Floats:
        values = np.array([one and getattr(one.costs if of_costs else one, name) for one in own], dtype=float)
        return np.where(np.isnan(values), np.nan if usual is None else usual, values)

    def greatest(name: str) -> float:
        return getattr(line, name) or np.fmax.reduce([np.nan, *(rows[name].max() for rows in pipe if name in rows)])

    density = setting("population_density_per_ha", line.population_density_per_ha)
    product, has_people = line.product or line.rule_set.product, np.isfinite(density).any()
    radius_m = np.full(len(own), np.nan)
    if product == "gas" or (has_people and not product):
        radius_m = impact_radius_m(*(setting(name, greatest(name)) for name in ("diameter_mm", "maop_mpa")))
    people, costs = density * np.pi * radius_m**2 / 1e4, line.costs
    of_line = np.nan if costs.burst is None else costs.burst + costs.per_person * np.nan_to_num(people)
    own_burst = setting("burst", None, of_costs=True)
    leak, burst = setting("leak", costs.leak, of_costs=True), np.where(np.isnan(own_burst), of_line, own_burst)
    if has_people and not product:
        findings.assume("The line states no product, so its impact radius is that of natural gas.")
    if has_people and product == "liquid":
        findings.assume("A liquid has no impact radius, so population_density gives no risk. State costs instead.")
    if not costs.per_person and (np.isnan(own_burst) & (people > 0) & (burst > 0)).any():
        findings.assume("The line's cost of a burst takes no account of people nearby, as costs.per_person is not set.")
    if (half := np.isnan(leak) != np.isnan(burst)).any():
        names = ", ".join(segments["segment_id"][half])
        findings.assume(f"A risk in money needs both costs.leak and costs.burst, and these have only one: {names}.")
    return {
        "impact_radius_m": radius_m,
        "population_density_per_ha": density,
        "people_in_radius": people,
        "leak_cost": leak,
        "burst_cost": burst,
        "repair_cost": setting("repair", costs.repair, of_costs=True),
    }
