"""Settles the pipe and pressure at each feature, from its export, its line and its segment."""

import numpy as np
import pandas as pd

from ..errors import SettingsError
from ..findings import Findings
from ..settings import Line, Pipe
from ..settings.loading import example_line_setting, line_key
from ..topics import Topic
from .depths import depth_pct_on_wall
from .grades import SAME_GRADE_TOLERANCE, tensile_strength_mpa

PIPE_COLUMNS = ["diameter_mm", "wall_mm", "smys_mpa", "smts_mpa", "maop_mpa"]
SETTING_OF = {"diameter_mm": "diameter", "wall_mm": "wall", "smys_mpa": "grade", "maop_mpa": "maop"}
_LINE_WINS = ("diameter_mm", "maop_mpa")
_ROUNDING_TOLERANCE = 0.005
# A pressure in bar for one in MPa takes any line below this share of its yield strength.
_LEAST_USUAL_STRESS = 0.1


def pipe_at_features(features: pd.DataFrame, line: Line) -> pd.DataFrame:
    """`features` with the pipe columns settled, and NaN where nothing states them.

    The line's MAOP and diameter win over the export's; its wall and grade only fill gaps; a segment wins over both.
    """
    pipe = features.copy(deep=False)
    stated = stated_values(line)
    for column in SETTING_OF:
        if column in stated:
            pipe[column] = stated[column] if column in _LINE_WINS else pipe[column].fillna(stated[column])
    # The line's tensile strength belongs to the line's steel, not to a joint that the export says is of another.
    is_line_steel = np.isclose(pipe["smys_mpa"], stated.get("smys_mpa", pipe["smys_mpa"]), rtol=SAME_GRADE_TOLERANCE)
    pipe["smts_mpa"] = np.where(is_line_steel, stated.get("smts_mpa", np.nan), np.nan)
    run_end_m = pipe.groupby("run_id")["distance_m"].transform("max") if line.segments else np.nan
    for segment in line.segments:
        # As in `cut_segments`, a segment's end belongs to the next segment, if the run goes on.
        run_goes_on = run_end_m > segment.end_m
        inside = pipe["distance_m"].between(segment.start_m, segment.end_m)
        inside &= ~(run_goes_on & (pipe["distance_m"] == segment.end_m))
        stated = stated_values(segment)
        if "smys_mpa" in stated:
            stated.setdefault("smts_mpa", np.nan)
        for column, value in stated.items():
            pipe.loc[inside, column] = value
    pipe["smts_inferred"] = pipe["smts_mpa"].isna()
    pipe["smts_mpa"] = np.where(pipe["smts_inferred"], tensile_strength_mpa(pipe["smys_mpa"]), pipe["smts_mpa"])
    pipe["depth_pct"] = depth_pct_on_wall(pipe)
    return pipe


def require_pipe(pipe: pd.DataFrame, line_id: str) -> None:
    """Raise SettingsError unless each row of a settled frame has a whole pipe that can hold its pressure."""
    heading = line_key(line_id)
    if missing := [key for column, key in SETTING_OF.items() if pipe[column].isna().any()]:
        first = pipe[pipe[list(SETTING_OF)].isna().any(axis=1)].iloc[0]
        them = "it" if len(missing) == 1 else "them"
        raise SettingsError.about(
            ", ".join(f"{heading}.{key}" for key in missing),
            f"must be set, as {first['source_file']} does not give {them} (row {first['source_row']}).",
            f"Add {them} to pigtrail.toml under [{heading}], for example: "
            + "; ".join(map(example_line_setting, missing)),
        )
    hoop_mpa = pipe["maop_mpa"] * (pipe["diameter_mm"] - pipe["wall_mm"]) / (2 * pipe["wall_mm"])
    if len(pipe) and (hoop_mpa > pipe["smts_mpa"]).mean() > 0.5:
        worst = pipe.loc[hoop_mpa.idxmax()]
        raise SettingsError.about(
            f"{heading}.maop",
            f"of {worst['maop_mpa']:.4g} MPa would burst new pipe of diameter {worst['diameter_mm']:.4g} mm and "
            f"wall {worst['wall_mm']:.3g} mm.",
            fix=f"Check the values and units of maop, diameter, wall and grade under [{heading}].",
        )


def flag_low_pressure(pipe: pd.DataFrame, line_id: str, findings: Findings) -> None:
    """For a settled frame. A MAOP in a wrong unit makes every defect look safe."""
    stress = pipe["maop_mpa"] * pipe["diameter_mm"] / (2 * pipe["wall_mm"] * pipe["smys_mpa"])
    is_low = stress.groupby(pipe["maop_mpa"]).transform("median") < _LEAST_USUAL_STRESS
    if is_low.any():
        low = pipe[is_low]
        findings.flag(
            Topic.DOUBTFUL_PRESSURE,
            f"A MAOP of {_span(low['maop_mpa'])} MPa stresses the pipe of {len(low)} defects (diameter "
            f"{_span(low['diameter_mm'])} mm, wall {_span(low['wall_mm'])} mm) to only {stress[is_low].median():.0%} "
            f"of its yield strength. Check maop, diameter and wall, and their units, in [{line_key(line_id)}].",
        )


def report_pipe_sources(reported: pd.DataFrame, settled: pd.DataFrame, line: Line, findings: Findings) -> None:
    """Record where the export and the settings disagree, and where one stood in for the other."""
    stated = stated_values(line)
    for column, key in SETTING_OF.items():
        unit = "MPa" if column.endswith("_mpa") else "mm"
        exported, used = reported[column], settled[column]
        in_settings = used.where(used != exported, stated.get(column, np.nan))
        tolerance = SAME_GRADE_TOLERANCE if column == "smys_mpa" else _ROUNDING_TOLERANCE
        differs = (exported / in_settings - 1).abs() > tolerance
        for is_export_used, rows in exported[differs].groupby((used == exported)[differs]):
            findings.flag(
                Topic.SETTINGS_DISAGREE,
                f"For {len(rows)} defects the export's {key} is {_span(rows)} {unit}, and that of the settings is "
                f"{_span(in_settings[rows.index])} {unit}. The value in the "
                f"{'export' if is_export_used else 'settings'} was used.",
            )
        if column in _LINE_WINS and column not in stated and (used == exported).any():
            findings.assume(f"The line has no {key} setting, so the export's was used: {_span(exported)} {unit}.")
        if column not in _LINE_WINS and exported.isna().any() and exported.notna().any():
            findings.assume(f"The settings supplied the {key} of {exported.isna().sum()} defects that lack one.")
    inferred = settled[settled["smts_inferred"]]
    if len(inferred):
        findings.assume(
            f"{len(inferred)} defects have a yield strength ({_span(inferred['smys_mpa'])} MPa) but no tensile "
            f"strength. That of the nearest grade at or below was used: {_span(inferred['smts_mpa'])} MPa."
        )


def stated_values(pipe: Pipe) -> dict[str, float]:
    values = (pipe.diameter_mm, pipe.wall_mm, *pipe.strengths_mpa, pipe.maop_mpa)
    return {column: value for column, value in zip(PIPE_COLUMNS, values, strict=True) if value is not None}


def _span(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in (values.min(), values.max())))
