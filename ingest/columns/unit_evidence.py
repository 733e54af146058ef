"""Works out the unit of a column whose header has none. A unit is taken only if it alone fits the evidence."""

from collections.abc import Sequence

import pandas as pd

from ...core.line.boxes import to_box_end_mm
from .vocabulary import UNITS_OF, measures_of

Inference = tuple[str, str] | None

JOINT_LENGTH_RANGE_M = (5.0, 25.5)
_DISTANCE_UNITS = ("m", "ft", "mm", "km")
_SIZE_UNITS = ("mm", "in")
_FEWEST_VALUES = 5
# Where the median of real values lies, in the field's metric unit.
_USUAL = {
    "joint_length": (_DISTANCE_UNITS, JOINT_LENGTH_RANGE_M, "joints of a usual length"),
    "wall": (_SIZE_UNITS, (2.5, 50.0), "a wall that pipes have"),
    "diameter": (_SIZE_UNITS, (70.0, 1550.0), "a diameter that pipes have"),
    "smys": (("mpa", "psi", "ksi"), (170.0, 850.0), "a strength that line pipe has"),
}
_USUAL_BOX_MM = (8.0, 400.0)


def infer_unit(field: str, numbers: pd.Series, known: pd.DataFrame, units: dict[str, str]) -> Inference:
    """The unit of a field's `numbers` and the evidence for it, given the features and `units` read so far."""
    if field in _USUAL:
        candidates, usual, what = _USUAL[field]
        return _only_fit(field, numbers[numbers > 0].median(), candidates, usual, f"only that gives {what}")
    if field == "distance":
        return _distance_unit(numbers, known)
    if field in ("upstream_weld", "downstream_weld", "deepest_from_weld"):
        reach = numbers.abs()[lambda offsets: offsets > 0]
        typical = reach.quantile(0.9) if len(reach) >= _FEWEST_VALUES else float("nan")
        return _only_fit(field, typical, _DISTANCE_UNITS, JOINT_LENGTH_RANGE_M, "only that makes it span a joint")
    if field in ("length", "width"):
        return _box_unit(field, numbers, known, units)
    if field == "depth_tolerance" and numbers.median() >= 5:
        return "%", "no tool is 5 mm out"
    like = {"end_distance": "distance", "length_tolerance": "length", "width_tolerance": "width"}.get(field)
    return (units[like], f"the {like} is") if like in units else None


def usual_spacing(distances: pd.Series) -> float:
    """The median distance between neighbours, if many are about that far apart, as the welds of whole joints are."""
    spacings = distances.dropna().sort_values().diff()[lambda spacing: spacing > 0]
    median = spacings.median()
    is_regular = len(spacings) >= _FEWEST_VALUES - 1 and spacings.between(0.85 * median, 1.15 * median).mean() >= 0.5
    return median if is_regular else float("nan")


def metres_per_unit(distances: pd.Series, known: pd.DataFrame) -> tuple[float, str]:
    """The scale of `distances` that other columns prove, and which they are; NaN if they do not."""
    if "joint_length_m" in known:
        welds = known.loc[known["kind"] == "girth_weld", ["joint_length_m"]].assign(at=distances).sort_values("at")
        scales = welds["joint_length_m"] / welds["at"].diff().shift(-1)
        if not pd.isna(scale := _agreed(scales)):
            return scale, "the joint lengths"
    if "upstream_weld_m" in known and "joint" in known:
        rows = known.loc[known["upstream_weld_m"].notna(), ["joint", "upstream_weld_m"]].assign(at=distances)
        steps = rows[["upstream_weld_m", "at"]].diff().abs()[rows["joint"] == rows["joint"].shift()]
        return _agreed(steps["upstream_weld_m"] / steps["at"]), "the distances to the upstream weld"
    return float("nan"), ""


def unit_of_scale(metres: float) -> str | None:
    return next((unit for unit in _DISTANCE_UNITS if abs(metres / UNITS_OF["distance"][unit] - 1) < 0.03), None)


def _agreed(ratios: pd.Series) -> float:
    ratios = ratios[ratios.between(1e-9, 1e9)]
    median = ratios.median()
    return median if len(ratios) >= 2 and ((ratios / median - 1).abs() < 0.03).mean() > 0.6 else float("nan")


def _only_fit(field: str, typical: float, units: Sequence[str], usual: tuple[float, float], evidence: str) -> Inference:
    factors = UNITS_OF[str(measures_of(field))]
    fitting = [unit for unit in units if usual[0] <= typical * factors[unit] <= usual[1]]
    return (fitting[0], evidence) if len(fitting) == 1 else None


def _distance_unit(distances: pd.Series, known: pd.DataFrame) -> Inference:
    scale, source = metres_per_unit(distances, known)
    if unit := unit_of_scale(scale):
        return unit, f"that agrees with {source}"
    spacing = usual_spacing(distances[known["kind"] == "girth_weld"])
    evidence = f"the welds are mostly {spacing:.4g} apart, and only that gives joints of a usual length"
    return _only_fit("distance", spacing, _DISTANCE_UNITS, JOINT_LENGTH_RANGE_M, evidence)


def _box_unit(field: str, sizes: pd.Series, known: pd.DataFrame, units: dict[str, str]) -> Inference:
    sizes = sizes[(known["kind"] == "metal_loss") & (sizes > 0)]
    if field == "length" and {"distance_m", "end_distance_m"} <= set(known):
        scale = (to_box_end_mm(known) / sizes).median()
        if fit := _only_fit(
            field, 1 / (scale or float("nan")), _SIZE_UNITS, (0.9, 2.2), "that agrees with the box's ends"
        ):
            return fit
    # Sizes alone can mislead, and a length read 25 times too short is not safe. The other units must agree.
    fit = _only_fit(field, sizes.median(), _SIZE_UNITS, _USUAL_BOX_MM, "")
    others = {units[other] for other in ("distance", "wall", "length", "width") if other in units}
    system = {"mm": {"mm", "m", "km"}, "in": {"in", "inch", "ft", "feet", "mi"}}
    if fit and others and others <= system[fit[0]]:
        return fit[0], "only that gives defects of a usual size, and the other units are of the same system"
    return None
