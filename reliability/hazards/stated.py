"""The hazards that a line's settings state, segment by segment."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import SettingsError
from ...core.findings import Findings
from ...core.line.pipe import SETTING_OF, stated_values
from ...core.line.segments import segment_positions
from ...core.settings import Line, Uncertainty
from ...core.settings.hazards import HAZARD_MODES, Historical, NaturalHazard, ThirdParty
from ...core.settings.loading import example_line_setting, line_key
from ...core.tables.contracts import stage
from ...core.tables.hazards import SEGMENT_HAZARDS
from ...core.topics import Topic
from ...core.units import DAYS_PER_YEAR
from ..solvers.methods import Estimate, importance_sampling
from .damage import dent_gouge

_WEAKEST = {"diameter_mm": "max", "wall_mm": "min", "smys_mpa": "min", "maop_mpa": "max"}
_SAMPLES = 100_000


@stage(
    needs={"segments": ["line_id", "segment_id", "name", "start_m", "end_m"], "features": ["distance_m", *_WEAKEST]},
    optional={"segments": ["inspected_m"]},
)
def list_hazards(
    segments: pd.DataFrame, line: Line, start: pd.Timestamp, findings: Findings, features: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The `segment_hazards` table, for year 0 at `start`. `features` are the latest run's, if the line has one.

    Raises SettingsError if third-party damage lacks the pipe.
    """
    rows, line_id = [], segments["line_id"].iloc[0]
    listed = {segment.name: segment for segment in line.segments}
    for segment, pipe in zip(segments.itertuples(), _weakest_pipes(segments, line, features), strict=True):
        own = listed.get(segment.name)
        # An even cut can reach past the run's end, where there is no pipe.
        length_m = segment.end_m - segment.start_m if own or features is None else segment.inspected_m
        for mode in HAZARD_MODES:
            if hazard := getattr(own, mode, None) or getattr(line, mode):
                key = (
                    line_key(line_id)
                    + (f'.segments["{segment.name}"]' if getattr(own, mode, None) else "")
                    + f".{mode}"
                )
                place = {"segment_id": segment.segment_id, "mode": mode, "setting": key, "length_m": length_m}
                rows.append(place | _inputs(hazard, key, pipe, line, start))
    hazards = SEGMENT_HAZARDS.padded(pd.DataFrame(rows).assign(is_over_target=False), line_id=line_id)
    for assumption in dict.fromkeys(_assumptions(line)):
        findings.assume(assumption)
    return hazards


@stage(
    needs={
        "hazards": ["segment_id", "length_m"],
        "segment_mode_pf": ["segment_id", "mode", "year", "pf"],
        "segments": ["segment_id", "name", "burst_target"],
    },
    optional={"segments": ["burst_target_per_km_yr"]},
)
def mark_over_target(
    hazards: pd.DataFrame, segment_mode_pf: pd.DataFrame, segments: pd.DataFrame, year: int, findings: Findings
) -> pd.DataFrame:
    """`hazards` with `is_over_target`, in any year up to that. No repair list shows that, so `review` does."""
    stated = segment_mode_pf[(segment_mode_pf["mode"] != "corrosion") & (segment_mode_pf["year"] <= year)]
    summed = (-np.log1p(-stated["pf"].clip(upper=1 - 1e-12))).groupby([stated["segment_id"], stated["year"]]).sum()
    worst_year = summed.groupby("segment_id").diff().groupby("segment_id").max()
    rates = segments.assign(
        rate=segments["segment_id"]
        .map(1e3 * worst_year / hazards.groupby("segment_id")["length_m"].max())
        .astype(float),
        target=segments.get("burst_target_per_km_yr", segments["burst_target"]),
    )
    if len(over := rates[rates["rate"] > rates["target"]]):
        worst = over.loc[over["rate"].idxmax()]
        findings.flag(
            Topic.HAZARD_OVER_TARGET,
            f"By year {year}, the stated hazards alone pass the target on {len(over)} of {len(segments)} segments, so "
            f'digging cannot help there. The highest is "{worst["name"]}", at {worst["rate"] / worst["target"]:,.1f} '
            "times its target.",
        )
    return hazards.assign(is_over_target=hazards["segment_id"].isin(over["segment_id"]))


def _weakest_pipes(segments: pd.DataFrame, line: Line, features: pd.DataFrame | None) -> list[dict[str, float]]:
    """From each segment's features, else its settings, else the whole run's features. NaN where none says."""
    own = {segment.name: stated_values(segment) for segment in line.segments}
    stated = pd.DataFrame(
        [stated_values(line) | own.get(name, {}) for name in segments["name"]], columns=list(_WEAKEST), dtype=float
    )
    if features is not None:
        by_segment = features[list(_WEAKEST)].groupby(segment_positions(segments, features["distance_m"])).agg(_WEAKEST)
        stated = by_segment.reindex(stated.index).fillna(stated).fillna(by_segment.agg(_WEAKEST))
    return stated.to_dict("records")


def _inputs(
    hazard: ThirdParty | NaturalHazard | Historical, key: str, pipe: dict[str, float], line: Line, start: pd.Timestamp
) -> dict[str, Any]:
    if isinstance(hazard, NaturalHazard):
        return {"events_per_km_yr": hazard.event_rate_per_km_yr, "pf_per_event": hazard.pf_per_event}
    if isinstance(hazard, Historical):
        since = pd.Timestamp(hazard.since or line.commissioned)
        if since.year > start.year:
            raise SettingsError.about(
                key, f"is for pipe of {since.year}, but year 0 is {start.date()}.", fix="Correct one of the dates."
            )
        life = {"shape": hazard.shape, "scale_years": hazard.scale_years, "per_length_m": hazard.per_length_m}
        return life | {"age_years": max((start - since).days, 0) / DAYS_PER_YEAR}
    if missing := [name for column, name in SETTING_OF.items() if pd.isna(pipe[column])]:
        raise SettingsError.about(
            key,
            f"needs the pipe's {', '.join(missing)}.",
            "Add to the line or the segment, for example: " + "; ".join(map(example_line_setting, missing)),
        )
    hit = _one_hit(hazard, line.uncertainty, **pipe)
    return pipe | {
        "events_per_km_yr": hazard.hit_rate_per_km_yr,
        "pf_per_event": hit.pf,
        "standard_error": hit.standard_error,
    }


@lru_cache(maxsize=1024)
def _one_hit(
    hit: ThirdParty, factors: Uncertainty, diameter_mm: float, wall_mm: float, smys_mpa: float, maop_mpa: float
) -> Estimate:
    pipe = factors.diameter.times(diameter_mm), factors.wall.times(wall_mm), factors.pressure.times(maop_mpa)
    return importance_sampling(dent_gouge(*pipe, factors.yield_strength.times(smys_mpa), hit), _SAMPLES)


def _assumptions(line: Line) -> Iterator[str]:
    for one in line.hazard_places:
        if hit := one.third_party:
            yield "A third party is taken to hit each segment's weakest pipe, at a place without corrosion."
            if hit.unstated:
                yield f"third_party does not state {', '.join(hit.unstated)}, so those of Bazán and Beck were used."
        if one.natural_hazard and "pf_per_event" not in one.natural_hazard.model_fields_set:
            yield "natural_hazard has no pf_per_event, so every event is taken to fail the pipe."
