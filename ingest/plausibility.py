"""Checks on a listing as a whole, for misreadings that no single row shows."""

import pandas as pd

from ..core.depths import has_depth
from ..core.errors import ExportError
from ..core.findings import Findings, as_text
from .cells import Grid
from .header import SourceColumn


def refuse_if_mostly_rejected(grid: Grid, features: pd.DataFrame, rejected: pd.DataFrame) -> None:
    is_lost_metal_loss = rejected["kind"] == "metal_loss"
    all_metal_loss_lost = 0 < is_lost_metal_loss.sum() == (features["kind"] == "metal_loss").sum()
    if len(rejected) > len(features) / 2 or all_metal_loss_lost:
        first = (rejected[is_lost_metal_loss] if all_metal_loss_lost else rejected).iloc[0]
        raise ExportError(
            f"{grid.place}: {len(rejected)} of {len(features)} rows cannot be read"
            f"{', all its metal loss among them' if all_metal_loss_lost else ''}. "
            f"In row {first['source_row']}, {first['reason']}. Mend the file, or check its units."
        )


def refuse_if_types_are_unknown(grid: Grid, features: pd.DataFrame) -> None:
    """Corrosion under a name that no rule knows would make the line look sound."""
    unknown = features[has_depth(features) & (features["kind"] == "unknown")]
    if len(unknown) and not (features["kind"] == "metal_loss").any():
        types = ", ".join(f'"{name}"' for name in unknown["reported_type"].fillna("").unique()[:5])
        raise ExportError(
            f"{grid.place} lists no corrosion, but from row {unknown['source_row'].iloc[0]} it has depths under types "
            f'that pigtrail does not know: {types}. If they are corrosion, save a copy that calls them "Metal Loss". '
            "Otherwise the wrong column may have been read as the type. "
            + grid.advise('columns = { type = "<its header>" }')
        )


def check_for_fractions(grid: Grid, features: pd.DataFrame, columns: list[SourceColumn], findings: Findings) -> None:
    """Excel stores a cell shown as 35% as 0.35, and some vendors write that under a header that says %."""
    for column in (c for c in columns if c.field == "depth" and c.factor == 1 and not c.unit_is_stated):
        # A cell such as "<10" or "35%" is surely in percent, and says nothing about the plain numbers beside it.
        is_plain = ~grid.cells.loc[features.index, column.position].str.contains("[<%]")
        plain = features[is_plain & (features["kind"] == "metal_loss") & features["depth_mm"].isna()]
        plain = plain[plain["depth_pct"] > 0]
        tiny = plain[plain["depth_pct"] < 1]
        if len(tiny) > len(plain) / 2:
            raise ExportError(
                f'{grid.place}: most depths under "{column.header}" are below 1, so they may be fractions of the wall '
                'and not percent. If they are percent, write "%" below. '
                + grid.advise('units = { depth = "fraction" }')
            )
        findings.flag(
            "doubtful_depth",
            "A depth of " + as_text(tiny["depth_pct"]) + " was read as % of wall, but may be a fraction of it.",
            tiny["feature_id"],
        )


def flag_repeated_rows(grid: Grid, features: pd.DataFrame, findings: Findings) -> None:
    metal_loss = features[features["kind"] == "metal_loss"]
    repeated = metal_loss[grid.cells.loc[metal_loss.index].duplicated()]
    if len(repeated):
        findings.flag(
            "repeated_rows",
            f"{grid.place}: {len(repeated)} rows of metal loss repeat an earlier row exactly, the first in row "
            f"{repeated['source_row'].iloc[0]}. Each was kept as a feature of its own.",
        )
