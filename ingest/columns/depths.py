"""Reads depths: which column and unit they are in, and whether they are wall loss or a dent's."""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
import pandas as pd

from ...core.findings import as_text
from ...core.topics import Topic
from .body import Body
from .header import SourceColumn
from .vocabulary import SHARES, unit_factor

_FEWEST_DEPTHS = 5
# Rounding alone keeps two columns for one depth closer than this, in % of wall.
_DISAGREEMENT_PCT = 5.0
# No pig passes a deeper dent, in % of diameter.
_DEEPEST_DENT_PCT = 30.0


@dataclass(frozen=True)
class Depths:
    """The column that is read for each of `depth_pct` and `depth_mm`, and the `values` of those two."""

    columns: dict[str, SourceColumn]
    values: pd.DataFrame


def read_depths(body: Body, columns: list[SourceColumn], known: pd.DataFrame) -> Depths:
    """Depths from the columns that may hold them. Raises ExportError if the file does not settle how."""
    is_loss = known["kind"] == "metal_loss"
    has_loss = bool(is_loss.any())
    is_loss = is_loss if has_loss else known["kind"].isin(["unknown", "mill_anomaly"])
    sized = [column for column in columns if (body.quantities(column)["number"][is_loss] > 0).any()]
    wall_mm = known["wall_mm"].ffill()[is_loss] if "wall_mm" in known else pd.Series(np.nan, known.index[is_loss])
    if sized:
        witnessed = _witnessed_units(body, sized, wall_mm)
        settled = [witnessed.get(column) or _with_own_unit(body, column, wall_mm, has_loss) for column in sized]
    else:
        # With no wall loss to misread, a missing unit does no harm.
        filled = [column for column in columns if body.filled(column).any()] or columns[:1]
        settled = [replace(column, unit=column.unit or "%") for column in filled]
    shares, sizes = ([c for c in settled if (c.unit in SHARES) == is_share] for is_share in (True, False))
    rivals = {"depth_pct": (shares, sizes), "depth_mm": (sizes, shares)}
    chosen = {name: _choose(body, own, others, wall_mm) for name, (own, others) in rivals.items() if own}
    values = pd.DataFrame({"depth_pct": np.nan, "depth_mm": np.nan}, known.index)
    for column in chosen.values():
        values = values.fillna(split_depths(body, column))
        _report_bounds(body, column, is_loss)
    if len(chosen) == 2:
        size_pct = 100 * values["depth_mm"] / wall_mm
        _check_columns_agree(body, chosen, values["depth_pct"], size_pct)
        values["depth_pct"] = values["depth_pct"].mask(size_pct - values["depth_pct"] > _DISAGREEMENT_PCT)
    values["depth_mm"] = values["depth_mm"].where(values["depth_pct"].isna())
    return Depths(chosen, values)


def add_sides(body: Body, by_side: dict[str | None, pd.DataFrame], features: pd.DataFrame) -> pd.DataFrame:
    """The depths of a listing with a column for each side of the wall, which gives `features` their surface too."""
    if list(by_side) == [None]:
        return by_side[None]
    has_loss = pd.DataFrame({side: (values > 0).any(axis=1) for side, values in by_side.items() if side})
    count = has_loss.sum(axis=1)
    sides = has_loss.idxmax(axis=1).where(count == 1).astype("str")
    features["surface"] = features["surface"].fillna(sides) if "surface" in features else sides
    body.findings.flag(
        Topic.DOUBTFUL_DEPTH,
        body.places(count.index[count > 1]) + " has a depth on each side of the wall. Their sum was used.",
    )
    total = pd.concat(by_side.values()).groupby(level=0).sum(min_count=1).reindex(features.index)
    total = total.mask((total == 0).mul(count > 0, axis=0))
    is_mixed = total.notna().all(axis=1)
    if "wall_mm" in features:
        total["depth_pct"] += (100 * total["depth_mm"] / features["wall_mm"].ffill()).where(is_mixed).fillna(0)
    total["depth_pct"] = total["depth_pct"].mask((count > 1) & (total["depth_pct"] > 100), 100.0)
    return total.assign(depth_mm=total["depth_mm"].mask(is_mixed))


def split_depths(body: Body, column: SourceColumn) -> pd.DataFrame:
    """`depth_pct` and `depth_mm` of one column. A cell such as 35% or 2 mm is in its own unit."""
    parsed, values = body.quantities(column), body.in_metric(column)
    is_share = parsed["unit"].isin(SHARES) | (parsed["unit"].isna() & (column.unit in SHARES))
    if column.unit == "fraction":
        values = values.mask(parsed["bound"].notna() & (parsed["number"] > 1), parsed["number"])
    return pd.DataFrame({"depth_pct": values.where(is_share).round(9), "depth_mm": values.mask(is_share)})


def move_dent_depths(features: pd.DataFrame, depth_unit: str | None) -> pd.DataFrame:
    """A dent's depth can stand in the column of wall loss. It is wall loss only beside another depth for the dent."""
    is_dent = features["kind"] == "dent"
    if not is_dent.any():
        return features
    dents = features[is_dent].reindex(columns=["depth_pct", "depth_mm", "dent_depth_pct", "dent_depth_mm"])
    if depth_unit == "fraction" and (dents["depth_pct"] > _DEEPEST_DENT_PCT).any():
        dents["depth_pct"] /= 100
    is_repeated = np.isclose(dents["depth_pct"], dents["dent_depth_pct"]) | np.isclose(
        dents["depth_mm"], dents["dent_depth_mm"]
    )
    has_own = (dents["dent_depth_pct"] > 0) | (dents["dent_depth_mm"] > 0)
    shared = dents[~has_own | is_repeated]
    moved = {}
    for name in ("depth_pct", "depth_mm"):
        moved[f"dent_{name}"] = shared[name].reindex(dents.index).fillna(dents[f"dent_{name}"])
        moved[name] = features[name].mask(features.index.isin(shared.index))
        if f"dent_{name}" in features:
            moved[f"dent_{name}"] = moved[f"dent_{name}"].combine_first(features[f"dent_{name}"])
    return features.assign(**moved)


def _possible_units(column: SourceColumn) -> list[str]:
    if column.unit_is_stated or unit_factor("size", column.unit or ""):
        return [str(column.unit)]
    return ["%", "fraction"] if column.unit in SHARES else ["%", "fraction", "mm", "in"]


def _pct(body: Body, column: SourceColumn, wall_mm: pd.Series) -> pd.Series:
    depths = split_depths(body, column).loc[wall_mm.index]
    return depths["depth_pct"].fillna(100 * depths["depth_mm"] / wall_mm)


def _agreement(first_pct: pd.Series, second_pct: pd.Series) -> float:
    """The share of rows on which two readings are the same but for rounding; NaN if no row has both."""
    ratios = (first_pct / second_pct.where(second_pct > 0)).dropna()
    return ratios.between(0.9, 1.1).mean()


def _witnessed_units(body: Body, columns: list[SourceColumn], wall_mm: pd.Series) -> dict[SourceColumn, SourceColumn]:
    """The columns whose unit a second column for the same depth proves."""
    witnessed = {}
    for pair in combinations(columns, 2):
        readings = [{unit: _pct(body, replace(c, unit=unit), wall_mm) for unit in _possible_units(c)} for c in pair]
        fits = [
            units
            for units in product(*readings)
            if _agreement(readings[0][units[0]], readings[1][units[1]]) > 0.5 and readings[0][units[0]].median() <= 100
        ]
        for column, other, units in zip(pair, pair[::-1], zip(*fits, strict=True), strict=False):
            if len(set(units)) == 1 and column not in witnessed:
                witnessed[column] = replace(column, unit=units[0], unit_is_stated=True)
                if units[0] != column.unit:
                    body.infer(f'"{column.header}" was read as {units[0]}, since that agrees with "{other.header}".')
    return witnessed


def _with_own_unit(body: Body, column: SourceColumn, wall_mm: pd.Series, has_loss: bool) -> SourceColumn:
    """The column with the unit that its own numbers and the wall leave open."""
    if len(_possible_units(column)) == 1:
        return column
    parsed = body.quantities(column).loc[wall_mm.index]
    # A cell such as "<10" or "35%" says nothing about the plain numbers beside it.
    plain = parsed["number"][parsed["unit"].isna() & parsed["bound"].isna() & (parsed["number"] > 0)]
    if column.unit not in SHARES:
        if plain.empty and parsed["unit"].count():
            return replace(column, unit=parsed["unit"].mode().iloc[0])
        too_deep_for_mm = plain > wall_mm.reindex(plain.index).fillna(40.0)
        if plain.median() > 1 and too_deep_for_mm.mean() >= 0.1:
            body.infer(f'"{column.header}" was read as % of wall, since in mm it would go through the wall.')
            return replace(column, unit="%")
        cause = f'the column "{column.header}" does not say which of %, fraction, mm, in it is in.'
        # The example is the deeper of the likely readings, in case it is copied unread.
        body.refuse(cause, "units", "fraction" if plain.max() <= 1 else "mm" if plain.median() < 8 else "%", "depth")
    if column.unit == "fraction" or not has_loss or (plain < 1).sum() <= len(plain) / 2:
        return column
    # With no type, such small numbers could be dents too.
    if len(plain) < _FEWEST_DEPTHS or plain.max() > 1 or body.is_corrosion_assumed:
        body.refuse(
            f'most depths under "{column.header}" are below 1, so they may be fractions of the wall and not percent. '
            'If they are percent, write "%" below.',
            "units",
            "fraction",
            "depth",
        )
    body.infer(
        f'"{column.header}" was read as fractions of the wall, with {plain.max():g} for {plain.max():.0%}, since none '
        "is above 1 and no tool lists only depths up to 1%. This is also the deeper reading."
    )
    return replace(column, unit="fraction")


def _choose(body: Body, rivals: list[SourceColumn], witnesses: list[SourceColumn], wall_mm: pd.Series) -> SourceColumn:
    """Of columns that are all shares or all sizes, the one that holds this run's depth."""
    rivals = [column for column in rivals if not column.is_fallback] or rivals
    rivals = [column for column in rivals if not column.is_by_parts] or rivals
    first = body.in_metric(rivals[0])
    differing = [
        c for c in rivals[1:] if not np.allclose(body.in_metric(c), first, rtol=0.02, atol=0.03, equal_nan=True)
    ]
    if not differing:
        return rivals[0]
    fitting = {
        column: witness
        for column, witness in product(rivals, witnesses)
        if _agreement(_pct(body, column, wall_mm), _pct(body, witness, wall_mm)) > 0.9
    }
    if len(fitting) != 1:
        # The advice names the first, which should be the deeper.
        body.refuse_rivals(*sorted((rivals[0], differing[0]), key=lambda column: -body.in_metric(column).mean()))
    ((column, witness),) = fitting.items()
    body.infer(f'"{column.header}" was read as the depth, since it alone agrees with "{witness.header}".')
    return column


def _check_columns_agree(
    body: Body, chosen: dict[str, SourceColumn], share_pct: pd.Series, size_pct: pd.Series
) -> None:
    share, size = chosen["depth_pct"], chosen["depth_mm"]
    both = pd.DataFrame({"share": share_pct, "size": size_pct}).dropna()
    apart = both[(both["share"] - both["size"]).abs() > _DISAGREEMENT_PCT]
    if len(apart) > len(both) / 2:
        body.refuse_rivals(*((share, size) if apart["share"].mean() >= apart["size"].mean() else (size, share)))
    body.findings.flag(
        Topic.DOUBTFUL_DEPTH,
        body.places(apart.index) + f': "{share.header}" gives '
        + as_text(apart["share"], ".0f") + f'% of wall, but "{size.header}" gives ' + as_text(apart["size"], ".0f")
        + "%. The deeper was used.",
    )  # fmt: skip


def _report_bounds(body: Body, column: SourceColumn, is_loss: pd.Series) -> None:
    bound = body.quantities(column)["bound"]
    if below := (bound == "below").sum():
        body.infer(f"{below} depths given as below a limit, or as a range, were read as their upper limit.")
    above = body.text(column)[(bound == "above") & is_loss]
    body.findings.flag(
        Topic.DOUBTFUL_DEPTH,
        body.places(above.index) + ': the depth "' + above
        + '" was read as that limit, but the defect is deeper.',
    )  # fmt: skip
