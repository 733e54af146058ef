"""Gives each row its kind, from the vendor's words for its type."""

import re

import pandas as pd

from .. import data

_BOUNDARIES = {"start": "start", "begin": "start", "end": "end"}


def classify(reported_type: pd.Series) -> pd.DataFrame:
    """`kind`, `subtype` and `boundary` for each reported type."""
    codes, types = pd.factorize(reported_type.fillna(""))
    meanings = pd.DataFrame(map(_meaning, types), columns=["kind", "subtype", "boundary"], dtype="str")
    return meanings.iloc[codes].set_axis(reported_type.index)


def _meaning(reported_type: str) -> tuple[str, str | None, str | None]:
    # What follows a slash or "near" is a remark: "Metal loss / near dent" is not a dent.
    lead = re.split(r"/|\b(?:near|adj|adjacent|under)\b", reported_type.lower())[0]
    for text in (lead, reported_type.lower()):
        words = re.findall(r"[^\W_]+", text)
        spaced = f" {' '.join(words)} "
        for rule in data.load("feature_types")["rules"]:
            for phrase in rule["phrases"]:
                others = {word for word in spaced.replace(f" {phrase} ", " ").split() if not word.isdigit()}
                if f" {phrase} " in spaced and others <= set(rule.get("only_with", others)):
                    return rule["kind"], phrase, next((_BOUNDARIES[w] for w in words if w in _BOUNDARIES), None)
    return "unknown", None, None
