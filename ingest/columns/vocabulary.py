"""What a header or a word means: the shipped vocabularies, with a project's own words before them."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cache, lru_cache

import pandas as pd

from ... import data
from ...core import units
from ...core.compute.ids import is_in
from ...core.settings import Vocabulary
from ..files.grid import per_distinct
from ..rows.classify import classify_one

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
    "ratio": {},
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
_CLOCK_FORMAT = re.compile(r"(?<![a-z])(hh?|hrs?|hours?)[\s:.,_]+(mm|mins?|minutes)(:ss)?(?![a-z])|ч\s*[:.,]\s*мин")


@dataclass(frozen=True)
class Heading:
    """What a header says. The unit "h:mm" says only that a clock's numbers are not decimal hours."""

    field: str | None = None
    unit: str | None = None
    is_fallback: bool = False
    name: str = ""


@dataclass(frozen=True)
class Words:
    own: Vocabulary = field(default_factory=Vocabulary)

    def header(self, text: str) -> Heading:
        heading = _shipped_heading(text) if len(text) <= _LONGEST_HEADER else Heading()
        for spelling, own_field in self.own.headers.items():
            if text and squeeze(spelling) in (squeeze(text), heading.name):
                return Heading(own_field, heading.unit, name=heading.name)
        return heading

    def knows(self, text: str) -> bool:
        """Whether text is a header or a feature type."""
        return bool(self.header(text).field) or classify_one((text,), self.own.types).kind != "unknown"

    def surfaces(self, text: pd.Series, table: str = "surfaces") -> pd.Series:
        """The side of the wall, from its name or, with the table "answers", from yes or no to "internal?"."""
        shipped = data.load("columns")
        sides = {word: side for name in ("surfaces", table) for side, words in shipped[name].items() for word in words}
        sides = {squeeze(word): side for word, side in (sides | self.own.surfaces).items()}
        return per_distinct(text, lambda distinct: distinct.map(squeeze).map(sides).astype("str"))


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
    forms = [form(word) for word in data.load("columns")["blanks"] for form in (str, str.upper, str.title)]
    return pd.Series([*forms, "NaN"], dtype="str")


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
