"""What a header or a word means: the shipped vocabularies, with a project's own words before them."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

import pandas as pd

from ... import data
from ...core import units
from ...core.compute.ids import is_in
from ...core.settings import Vocabulary
from ..files.grid import folded, per_distinct
from ..rows.classify import classify_one
from .header_parts import fitting_rules, parts_of, words_of

SHARES = {"%": 1.0, "fraction": 100.0}
_SIZES = units.MM | {"mil": 0.0254}
# Each unit's value in the metric unit of the fields that are so measured. "h.mm" is no multiple of a degree.
UNITS_OF: dict[str, dict[str, float]] = {
    "distance": units.M,
    "size": _SIZES,
    "pressure": units.MPA | {"kgf/cm2": 0.0980665},
    "depth": SHARES | _SIZES,
    "angle": {"deg": 1.0, "hours": 30.0, "h.mm": float("nan"), "days": 720.0, "rad": 57.29577951308232},
    "coordinate": {"deg": 1.0},
    "ratio": {"%": 0.01},
}
_ALL_UNITS = {unit for table in UNITS_OF.values() for unit in table} - {"days", "h.mm"}
_LONGEST_HEADER = 200
# A wrong column for one of these changes a result.
SIZING_FIELDS = ("depth", "length", "distance", "wall")
_BRACKETED = re.compile(r"[(\[{【]([^)\]}】]*)[)\]}】]")
_OF_WALL = re.compile(
    r"%[\s._]*(of[\s_]+)?(n?wt(\s*/\s*od)?|w\.\s?t\b\.?|wall([\s_]+thickness)?(?!\s+loss)|t|от толщины( стенки)?)"
    r"(?![a-z])"
)
_OF_DIAMETER = re.compile(r"%[\s._]*(of[\s_]+)?(od|d|id|diameter)(?![a-z])")
_TENTHS = re.compile(r"(?:[x×*] ?)?(?:0[.,]1|1/10) ?(\D+)")
_CLOCK_FORMAT = re.compile(
    r"(?<![a-z])(hh?|hrs?|hours?|std)[\s:.,_]+(mm|mins?|minutes)(:ss)?(?![a-z])|ч+(ас)?\s*[:.,]\s*м(ин|м)|时\s*:\s*分"
)
_PERCENT = re.compile(r"(?<![a-z])(pct|perc|percent|percentage)(?![a-z])")
_LONG_UNITS = ("m", "km", "ft", "feet", "mi")


@dataclass(frozen=True)
class Heading:
    """What a header says. The unit "h:mm" says only that a clock's numbers are not decimal hours.

    A column holds its `standby` field only in the run of its `year`, or, without one, where nothing else gives the
    depth. It shares its cells with the field `also`. `parts` are the meanings of its words.
    """

    field: str | None = None
    unit: str | None = None
    is_fallback: bool = False
    name: str = ""
    is_by_parts: bool = False
    parts: tuple[str, ...] = ()
    also: str | None = None
    standby: str | None = None
    year: int | None = None


@dataclass(frozen=True)
class Words:
    own: Vocabulary = field(default_factory=Vocabulary)

    def header(self, text: str) -> Heading:
        heading = _shipped_heading(text) if len(text) <= _LONGEST_HEADER else Heading()
        for spelling, own_field in self.own.headers.items():
            if text and squeeze(spelling) in (squeeze(text), heading.name):
                return Heading(own_field, heading.unit, name=heading.name, parts=heading.parts)
        return heading

    def knows(self, text: str) -> bool:
        """Whether text is a header or a feature type."""
        return bool(self.header(text).field) or classify_one((text,), self.own.types).kind != "unknown"

    def surfaces(self, text: pd.Series, table: str = "surfaces", stated: Mapping[str, str] | None = None) -> pd.Series:
        """The side of the wall, from its name or, with the table "answers", from yes or no to "internal?"."""
        own = {**self.own.surfaces, **(stated or {})}
        sides = _sides(table) | {folded(squeeze(word)): side for word, side in own.items()}
        return per_distinct(text, lambda cells: cells.map(lambda cell: sides.get(folded(squeeze(cell)))).astype("str"))


def measures_of(field: str) -> str | None:
    """The key of UNITS_OF for a field; None for text."""
    return data.load("columns")["fields"][field].get("measures")


def squeeze(text: str) -> str:
    """Text without letter case, spaces and punctuation. A plus stays: "Depth + Tolerance" is not the tolerance."""
    return re.sub(r"[^\w+]|_", "", _plain(text))


def unit_named(text: str) -> str | None:
    """The unit that text such as "ft.", "[mm]" or "% WT" names, if it is only that."""
    text = _CLOCK_FORMAT.sub("h:mm", _OF_WALL.sub("%", _plain(text))).strip(" .()[]").removeprefix("in ")
    if tenths := _TENTHS.fullmatch(text):
        return f"0.1 {unit}" if (unit := unit_named(tenths[1])) in _SIZES else None
    text = _aliases().get(text, text)
    return text if text in _ALL_UNITS or text == "h:mm" else None


def stated_unit(text: str) -> str:
    """A unit in the settings, as the tables of units spell it."""
    return text.lower() if text.lower() in UNITS_OF["angle"] else unit_named(text) or text.lower()


def unit_factor(measures: str, unit: str) -> float | None:
    """The metric value of a unit such as "ft", or of a multiple of a length such as "0.1 mm". None if it is neither."""
    table = UNITS_OF[measures]
    try:
        multiples = {name: factor for name, factor in table.items() if name in _SIZES}
        return table.get(unit) or max(units.parse_quantity(unit, multiples), 0) or None
    except ValueError:
        return None


def is_qualified(text: str) -> bool:
    """Whether words beside a header make its column that of something else, as "previous" or a year does."""
    words = re.findall(r"\w+", text.lower())
    return any(word in data.load("columns")["qualifiers"] or re.fullmatch(r"(19|20)\d\d", word) for word in words)


def name_has(name: str, words: str) -> bool:
    """Whether a sheet's or a file's name has a word that begins with one in this list of the vocabulary."""
    return bool(re.search(rf"\b({'|'.join(data.load('columns')[words])})", re.sub(r"[\d_]", " ", name.lower())))


def is_blank(text: pd.Series) -> pd.Series:
    return pd.Series(is_in(text, _blanks()), text.index)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower()


@cache
def _blanks() -> pd.Series:
    forms = [
        form(word) for word in data.load("columns")["blanks"] for form in (str, str.upper, str.title, str.capitalize)
    ]
    return pd.Series([*forms, "NaN"], dtype="str")


@cache
def _sides(table: str) -> dict[str, str]:
    tables = (data.load("columns")[name] for name in ("surfaces", table))
    return {folded(squeeze(word)): side for sides in tables for side, words in sides.items() for word in words}


@cache
def _aliases() -> dict[str, str]:
    return {alias: unit for unit, aliases in data.load("columns")["units"].items() for alias in aliases}


@cache
def _spellings() -> dict[str, tuple[str, str]]:
    """The field of each spelling, and the key that lists it."""
    return {
        squeeze(spelling): (field, key)
        for field, entry in data.load("columns")["fields"].items()
        for key in ("fallbacks", "headers", "shares")
        for spelling in entry.get(key, [])
    }


@lru_cache(maxsize=10_000)
def _shipped_heading(text: str) -> Heading:
    """By its spelling; else, or if its remark or its unit does not suit that, by its parts."""
    spelled, by_parts = _by_spelling(text), _by_parts(text)
    is_bare = not any(not unit_named(remark) for remark in _BRACKETED.findall(text))
    is_sure = spelled.field and _suits(spelled.field, spelled.unit) and (is_bare or spelled.field == by_parts.field)
    if is_sure or not (by_parts.field or by_parts.standby):
        return replace(spelled, unit=spelled.unit or (None if spelled.field else by_parts.unit), parts=by_parts.parts)
    return replace(by_parts, name=spelled.name)


def _suits(field: str, unit: str | None) -> bool:
    measures = measures_of(field)
    if unit is None or measures is None:
        return unit is None
    return unit_factor(measures, unit) is not None or (measures, unit) == ("angle", "h:mm")


def _by_parts(text: str) -> Heading:
    text = _PERCENT.sub("%", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).lower())
    text, of_diameter = _OF_DIAMETER.subn("%", _OF_WALL.sub("%", text))
    text, clock_formats = _CLOCK_FORMAT.subn(" ", text)
    units = [unit for remark in _BRACKETED.findall(text) if (unit := unit_named(remark))] + ["h:mm"] * clock_formats
    words = words_of(_BRACKETED.sub(lambda remark: " " if unit_named(remark[1]) else remark[0], text))
    # Before another word, "in" is no inch.
    named = [unit_named(word) if word != "in" or n == len(words) - 1 else None for n, word in enumerate(words)]
    units += filter(None, named)
    parts = parts_of([word for word, unit in zip(words, named, strict=True) if not unit])
    unit = units[0] if len(set(units)) == 1 else None
    years = {int(word) for word in words if parts_of([word]) == ["year"]}
    meant = set(parts) - ({"year"} if len(years) == 1 else set())
    if unit in ("h:mm", "hours") or (unit == "deg" and "position" in meant):
        meant.add("clock")
    for rule in fitting_rules(meant, bool(units)):
        field = "dent_depth" if rule["field"] == "depth" and of_diameter else rule["field"]
        # A depth in metres is that of the pipe below the ground.
        if not _suits(field, unit) or (measures_of(field) == "depth" and unit in _LONG_UNITS):
            continue
        found = Heading(field, unit, rule.get("vague", False), "", True, tuple(parts), rule.get("also"))
        is_standby = years or field == "remaining_wall"
        return replace(found, field=None, standby=field, year=min(years, default=None)) if is_standby else found
    return Heading(unit=unit, parts=(*parts, *["dent"] * of_diameter))


def _by_spelling(text: str) -> Heading:
    text = _OF_WALL.sub("%", _plain(text))
    text, of_diameter = _OF_DIAMETER.subn("%", text)
    text, clock_formats = _CLOCK_FORMAT.subn(" ", text)
    unit = next(filter(None, map(unit_named, _BRACKETED.findall(text))), "h:mm" if clock_formats else None)
    # "Length (joint)" is a spelling of its own.
    text = _BRACKETED.sub(lambda remark: " " if unit_named(remark[1]) else remark[0], text)
    remarks = "" if squeeze(text) in _spellings() else " ".join(_BRACKETED.findall(text))
    words = re.findall(r"[^\W_]+|[%°+]", _BRACKETED.sub(" ", text) if remarks and not is_qualified(remarks) else text)
    name = squeeze("".join(words))
    if unit is None and (name not in _spellings() or {"%", "°"} & set(words)):
        name, unit = _without_unit(words) or (name, None)
    field, key = _spellings().get(name, (None, None))
    if field in SIZING_FIELDS and not _is_harmless(remarks):
        # The remark may make it the column of something else, as in "Length (circ.)".
        return Heading(unit=unit, name=squeeze(text))
    unit = unit or ("%" if key == "shares" else None)
    return Heading("dent_depth" if field == "depth" and of_diameter else field, unit, key == "fallbacks", name)


def _is_harmless(remarks: str) -> bool:
    return all(unit_named(word) or word in data.load("columns")["harmless"] for word in re.findall(r"[^\W_]+", remarks))


def _without_unit(words: list[str]) -> tuple[str, str] | None:
    """The name and the unit of "depth, mm", "depth in mm", "% depth" or "DepthMm"."""
    if len(words) > 1 and (unit := unit_named(words[-1])):
        return squeeze("".join(words[: -2 if len(words) > 2 and words[-2] == "in" else -1])), unit
    if len(words) > 1 and unit_named(words[0]) == "%":
        return squeeze("".join(words[1:])), "%"
    name = squeeze("".join(words))
    # Short names are left whole: "dm" or "th" is more likely a name of its own.
    cuts = ((name[:cut], unit_named(name[cut:])) for cut in range(4, len(name)))
    return next(((stem, unit) for stem, unit in cuts if unit and stem in _spellings()), None)
