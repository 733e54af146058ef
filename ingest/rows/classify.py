"""Gives each row its kind, from the vendor's words for its type."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import pandas as pd

from ... import data
from ...core.tables.exports import KINDS
from ..files.grid import folded, join_cells

_BETWEEN_CELLS = "\x1f"
_KIND_OF_ROLE = {"cluster": "metal_loss", "wall_change": "other", "seam": "other"}
_MINOR_KINDS = ("unknown", "other", "reference")


class Meaning(NamedTuple):
    kind: str = "unknown"
    subtype: str | None = None
    boundary: str | None = None
    role: str | None = None
    remark_kind: str | None = None


def classify(cells: Sequence[pd.Series], own_types: Mapping[str, str]) -> pd.DataFrame:
    """`reported_type` and the fields of Meaning, as categories, for the columns that hold the type between them."""
    codes, types = pd.factorize(join_cells(cells, _BETWEEN_CELLS))
    parts = [tuple(filter(None, text.split(_BETWEEN_CELLS))) for text in types]
    meanings = pd.DataFrame([classify_one(part, own_types) for part in parts], columns=Meaning._fields, dtype="str")
    meanings["reported_type"] = pd.array([" ".join(part) or None for part in parts], "str")
    meanings = meanings.astype("category").assign(kind=pd.Categorical(meanings["kind"], KINDS))
    return meanings.take(codes).set_axis(cells[0].index)


def classify_one(cells: tuple[str, ...], own_types: Mapping[str, str]) -> Meaning:
    text = " ".join(cells)
    for spelling, meaning in own_types.items():
        if _name(spelling) in map(_name, (text, _lead(text), *cells)):
            role = meaning if meaning in _KIND_OF_ROLE else None
            return Meaning(_KIND_OF_ROLE.get(meaning, meaning), _name(spelling) or None, _boundary(_words(text)), role)
    return _shipped_meaning(cells)


def means(types: pd.DataFrame, meaning: str) -> pd.Series:
    """Whether each row has this kind or role."""
    return types["role" if meaning in _KIND_OF_ROLE else "kind"] == meaning


@lru_cache(maxsize=100_000)
def _shipped_meaning(cells: tuple[str, ...]) -> Meaning:
    meaning = _by_rules(" ".join(map(_lead, cells)))
    if meaning.kind in _MINOR_KINDS and cells:
        # WELD with "bend begin" or "longitudinal seam" beside it, or after a dash, is still a girth weld.
        first = _by_rules(re.split(r" - |[(,:]", _lead(cells[0]))[0])
        if first.kind == "girth_weld":
            return first
    remark_kind = _by_rules(" ".join(cell[len(_lead(cell)) :] for cell in cells)).kind
    # "Clamp / CP" holds a cable, and not the pipe.
    role = "unspecified" if meaning.kind == "repair" and remark_kind == "other" else meaning.role
    return meaning._replace(role=role, remark_kind=remark_kind)


def _lead(text: str) -> str:
    """The type without the remark that follows it."""
    vocabulary = data.load("feature_types")
    parts = text.split("/")
    named = next((n for n, part in enumerate(parts) if set(_words(part)) - set(vocabulary["generic"])), 0)
    return re.split(rf"(?i)(?<=\w)\W+(?:{'|'.join(vocabulary['remarks'])})\b", " ".join(parts[: named + 1]))[0]


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    text = folded(text)
    codes = data.load("feature_types")["codes"]
    return [part for word in re.findall(r"[^\W_\d]+|\d+[a-z]?\b", text) for part in codes.get(word, word).split()]


def _boundary(words: Sequence[str]) -> str | None:
    return next(
        (
            end
            for end, names in data.load("feature_types")["boundaries"].items()
            if any(map(_any_of(*names).search, words))
        ),
        None,
    )


def _name(text: str) -> str:
    """A type without its numbers and its start or end, unless it has nothing else."""
    return " ".join(word for word in _words(text) if not word[0].isdigit() and not _boundary([word])) or text.strip()


def _by_rules(text: str) -> Meaning:
    words = _words(text)
    spaced = " ".join(words)
    for rule in data.load("feature_types")["rules"]:
        for phrase in rule["phrases"] if _any_of(*rule["phrases"]).search(spaced) else ():
            if not (pattern := _any_of(phrase)).search(spaced):
                continue
            others = [word for word in pattern.sub(" ", spaced).split() if not word[0].isdigit()]
            if "with" in rule and not _any_of(*rule["with"]).search(spaced):
                continue
            allowed = (*rule.get("only_with", ()), *rule["phrases"], *data.load("feature_types")["fillers"])
            if "only_with" not in rule or not _any_of(*allowed).sub("", " ".join(others)).strip():
                return Meaning(rule["kind"], phrase.replace("*", ""), _boundary(words), rule.get("role"))
    return Meaning()


def _expression(phrase: str) -> str:
    # Chinese has no spaces to end a word, and English may leave them out or add a plural.
    if unicodedata.east_asian_width(phrase[0]) == "W":
        return phrase
    stem = re.sub("y$", "(?:y|ie)", folded(phrase).replace(" ", " ?")).replace("*", r"\w*")
    return rf"\b{stem}{'s?' if phrase[1:] else ''}\b"


@cache
def _any_of(*phrases: str) -> re.Pattern[str]:
    return re.compile("|".join(map(_expression, sorted(phrases, key=len, reverse=True))))
