"""Checks on a listing as a whole, for misreadings that no single row shows."""

from typing import NoReturn

import numpy as np
import pandas as pd

from ...core.errors import ExportError
from ...core.findings import as_text
from ...core.line.boxes import to_box_end_mm
from ...core.line.depths import has_depth
from ...core.tables.exports import ANOMALIES
from ...core.topics import Topic
from ..columns.body import Body
from ..columns.fields import Fields
from ..columns.unit_evidence import JOINT_LENGTH_RANGE_M, metres_per_unit, unit_of_scale, usual_spacing
from ..columns.vocabulary import unit_factor
from ..files.grid import Source
from .rejections import REPEATS_HEADER

_FEWEST_JOINTS = 20
_NAMED_TYPES = 10


def refuse_for_missing(body: Body, field: str) -> NoReturn:
    headers = ", ".join(f'"{name}"' for name in body.header.names if name)
    body.refuse(
        f"no column in row {body.header.row} is recognised as the {field}. The headers are {headers}.",
        "columns",
        "<its header>",
        field,
    )


def check_distances(body: Body, fields: Fields) -> None:
    """A header can name the wrong unit, and a column named "Distance" can begin anew in each joint."""
    features, column = fields.features, fields.source_of["distance_m"]
    distances_m = features["distance_m"]
    is_within_a_joint = distances_m.max() - distances_m.min() < JOINT_LENGTH_RANGE_M[1]
    if (
        is_within_a_joint
        and not column.is_named
        and "joint" in features
        and features["joint"].nunique() > _FEWEST_JOINTS
    ):
        body.refuse(
            f'"{column.header}" stays within one joint\'s length over {features["joint"].nunique()} joints, so it is '
            "not the distance along the line, or not in its unit.",
            "columns",
            column.header,
            "upstream_weld",
        )
    if column.unit_is_stated:
        return
    scale, evidence = metres_per_unit(body.quantities(column)["number"], features)
    if (unit := unit_of_scale(scale)) not in (None, unit_of_scale(unit_factor("distance", column.unit or "") or scale)):
        body.refuse(
            f'"{column.header}" says {column.unit}, but by {evidence} it is in {unit}.', "units", unit, "distance"
        )
    welds_m = distances_m[features["kind"] == "girth_weld"]
    spacing_m = usual_spacing(welds_m)
    if len(welds_m) >= _FEWEST_JOINTS and (spacing_m < 0.8 * JOINT_LENGTH_RANGE_M[0] or spacing_m > 30):
        body.findings.flag(
            Topic.DOUBTFUL_UNIT,
            f'{body.grid.place}: by "{column.header}" the joints are mostly {spacing_m:.4g} m long, which is unusual. '
            "Check its unit, and state it for the run.",
        )


def check_lengths(body: Body, fields: Fields) -> None:
    """The ends of the boxes show a length that is in inches and says mm, or the other way round."""
    features, column = fields.features, fields.source_of.get("length_mm")
    if column and not column.unit_is_stated and "end_distance_m" in features:
        ratio = (to_box_end_mm(features) / features["length_mm"]).median()
        if 10 < ratio < 30 or 1 / 60 < ratio < 1 / 20:
            cause = (
                f'"{column.header}" says {column.unit}, but the ends of the boxes are {ratio:.2g} times as far apart.'
            )
            body.refuse(cause, "units", "in" if ratio > 1 else "mm", "length")


def refuse_second_pass(body: Body, features: pd.DataFrame) -> None:
    """Welds that go along the line, go back and go along it again are those of two runs or two lines."""
    welds_m = features["distance_m"][features["kind"] == "girth_weld"].dropna()
    steps_m = welds_m.diff().dropna()
    steps_m *= -1 if steps_m.median() < 0 else 1
    is_back = steps_m < -1.5 * steps_m.median()
    covered_m = steps_m[steps_m > 0].clip(upper=2 * steps_m.median()).sum()
    if 0 < is_back.sum() <= len(steps_m) / 4 and covered_m > 1.3 * (welds_m.max() - welds_m.min()):
        body.refuse(
            f"in row {is_back.idxmax()} the welds go back and begin again, as those of another run or line would. "
            "Save each as a sheet of its own, or name the column that has the runs' years.",
            "columns",
            "<its header>",
            "year",
        )


def refuse_if_mostly_rejected(source: Source, rows: pd.DataFrame, rejected: pd.DataFrame) -> None:
    is_header = rejected["reason"] == REPEATS_HEADER
    rejected, count = rejected[~is_header], len(rows) - is_header.sum()
    if not count:
        raise ExportError.about(source.place, "has no rows but its header.", fix="Copy it again, whole.")
    lost = rejected[rejected["kind"] == "metal_loss"]
    all_metal_loss_lost = 0 < len(lost) == (rows["kind"] == "metal_loss").sum()
    if len(rejected) > count / 2 or all_metal_loss_lost:
        first = (lost if all_metal_loss_lost else rejected).iloc[0]
        place = Source(source.file, first["source_sheet"] if source.sheet else None).place
        raise ExportError(
            f"{len(rejected)} of {count} rows cannot be read"
            f"{', all its metal loss among them' if all_metal_loss_lost else ''}. "
            f"In row {first['source_row']}, {first['reason']}.",
            place=place,
            fix="Mend the file, or check its units.",
        )


def check_unknown_types(body: Body, features: pd.DataFrame) -> None:
    """A row of an unknown type is not assessed. If that left no corrosion, the line would look sound."""
    unknown = features[features["kind"] == "unknown"]
    types, is_deep = unknown["reported_type"].astype("str").fillna(""), has_depth(unknown)
    # A number under the depth with no length beside it is something else, such as the pipe's category.
    is_box = has_depth(features) & (features["length_mm"] > 0)
    is_stated = features["reported_type"].isin(body.own_types)
    misplaced = features[is_box & ~is_stated & ~features["kind"].isin(ANOMALIES)]
    if len(misplaced) and not (features["kind"] == "metal_loss").any():
        _refuse_types(body, misplaced)
    deep = unknown[is_deep]
    depth = (as_text(deep["depth_pct"], ".0f") + "% of wall").where(
        deep["depth_pct"] > 0, as_text(deep["depth_mm"]) + " mm"
    )
    body.findings.flag(
        Topic.NOT_ASSESSED,
        '"' + types[is_deep] + '", ' + depth + " deep, is of a type that pigtrail does not know, and was not assessed. "
        "Name it under types in the settings.",
        deep["feature_id"],
    )  # fmt: skip
    if len(counts := types[~is_deep].value_counts()):
        listed = ", ".join(f'"{name}" ({count})' for name, count in counts.head(_NAMED_TYPES).items())
        more = ", …" if len(counts) > _NAMED_TYPES else ""
        body.infer(f"{counts.sum()} rows of an unknown type have no depth, and were not assessed: {listed}{more}.")


def _refuse_types(body: Body, misplaced: pd.DataFrame) -> NoReturn:
    """The advice is metal loss only for a type that is unknown, and whose rows are sized as metal loss is."""
    names = misplaced["reported_type"].astype("str").fillna("")
    commonest = names.value_counts().index[:_NAMED_TYPES]
    kinds = misplaced["kind"].astype("str").groupby(names).first()[commonest]
    advised = kinds.replace("unknown", "metal_loss").to_dict()
    listed = ", ".join(f'"{name}"' for name in commonest)
    what = "that pigtrail does not know" if (kinds == "unknown").any() else "that are no anomalies"
    cause = f"it lists no corrosion, but from row {misplaced['source_row'].iloc[0]} it has depths under types {what}"
    cause += f': {listed}. Give "metal_loss" to those that are corrosion, and only to those.'
    body.refuse(cause, "types", body.settings.types | advised)


def check_depths(body: Body, features: pd.DataFrame, is_in_doubt: bool) -> None:
    """Depths that go through the wall, and, if the unit `is_in_doubt`, stray fractions among percent."""
    is_loss = features["kind"] == "metal_loss"
    through = features[is_loss & (features["depth_mm"] > features["wall_mm"])]
    if len(through) > max(1, is_loss.sum() / 2):
        body.refuse(
            f"{len(through)} depths go through the wall, the first in row {through['source_row'].iloc[0]}, so the "
            "depth or the wall is not in the unit that its header names.",
            "units",
            "%",
            "depth",
        )
    body.findings.flag(
        Topic.DOUBTFUL_DEPTH,
        "A depth of " + as_text(through["depth_mm"]) + " mm is more than the wall, and was taken as 100%.",
        through["feature_id"],
    )
    flat = features[is_loss & ~has_depth(features)]
    if 1 < len(flat) == is_loss.sum():
        raise ExportError(
            "every depth is 0.", place=body.grid.place, fix="If they are formulas, open the file in Excel and save it."
        )
    body.findings.flag(
        Topic.DOUBTFUL_DEPTH, "This metal loss has a depth of 0, which may stand for none.", flat["feature_id"]
    )
    if is_in_doubt:
        depths_pct = features["depth_pct"].where(is_loss & features["depth_mm"].isna())
        # Excel stores 100% as 1.
        tiny = features[depths_pct.between(0, 1, "neither" if depths_pct.between(1, 5, "right").any() else "right")]
        body.findings.flag(
            Topic.DOUBTFUL_DEPTH,
            "A depth of " + as_text(tiny["depth_pct"]) + " was read as % of wall, but may be a fraction of it.",
            tiny["feature_id"],
        )


def flag_mixed_types(body: Body, features: pd.DataFrame) -> None:
    mixed = features[(features["kind"] == "metal_loss") & features["remark_kind"].isin(["dent", "other_anomaly"])]
    body.findings.flag(
        Topic.NOT_ASSESSED,
        '"' + mixed["reported_type"].astype("str") + '" was assessed as corrosion alone, though it names more.',
        mixed["feature_id"],
    )


def flag_repeated_rows(body: Body, features: pd.DataFrame) -> None:
    """`features` are by their row numbers."""
    rows = np.flatnonzero(features["kind"] == "metal_loss")
    distances_m, lengths_mm = (features[name].to_numpy()[rows] for name in ("distance_m", "length_mm"))
    # Only rows that are alike in these have their cells compared. The sum is one number to sort by.
    keys = distances_m + 1e-7 * lengths_mm
    order = np.argsort(keys, kind="stable")
    ties = np.flatnonzero(np.diff(keys[order]) == 0)
    alike = features.index[np.unique(rows[order[np.append(ties, ties + 1)]])]
    repeated = body.cells.loc[alike].duplicated()
    if repeated.any():
        body.findings.flag(
            Topic.REPEATED_ROWS,
            f"{body.grid.place}: {repeated.sum()} rows of metal loss repeat an earlier row exactly, the first in row "
            f"{repeated.idxmax()}. Each was kept as a feature of its own.",
        )
