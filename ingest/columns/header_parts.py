"""Takes a header apart into the meanings of its words, and finds the rule that they fit."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Any

from ... import data
from ..files.grid import folded

UNKNOWN = "?"
_YEAR = re.compile(r"(19|20)\d\d")
_LONGEST_PHRASE, _SHORTEST_PIECE = 3, 3


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+|[%°+]", folded(re.sub(r"№|[Nn][°º]|#", " nr ", text)))


def parts_of(words: Sequence[str]) -> list[str]:
    """The part that each word or phrase stands for, in order and without the fillers."""
    parts, start = list[str](), 0
    while start < len(words):
        stops = range(min(start + _LONGEST_PHRASE, len(words)), start + 1, -1)
        stop = next((stop for stop in stops if "".join(words[start:stop]) in _dictionary()), start + 1)
        word = "".join(words[start:stop])
        # "No" is a number at either end of a header, and a Portuguese filler within it.
        parts += ["number"] if word == "no" and start in (0, len(words) - 1) else _parts_of_word(word)
        start = stop
    return [part for part in parts if part != "filler"]


def fitting_rules(parts: set[str], has_unit: bool) -> Iterator[dict[str, Any]]:
    for rule in data.load("header_parts")["rules"]:
        allowed = set(rule["may"].split())
        needs = (set(need.split()) for need in rule["needs"])
        if rule.get("unit", has_unit) == has_unit and any(need <= parts <= need | allowed for need in needs):
            yield rule


@lru_cache(maxsize=10_000)
def _parts_of_word(word: str) -> tuple[str, ...]:
    if _YEAR.fullmatch(word):
        return ("year",)
    if part := _dictionary().get(word) or next((part for stem, part in _stems() if word.startswith(stem)), None):
        return (part,)
    if pieces := _pieces(word):
        return pieces
    # Chinese has no spaces, so its known words stand among unknown ones.
    return (
        *(part for known, part in _dictionary().items() if _is_chinese(known) and known[1:] and known in word),
        UNKNOWN,
    )


@lru_cache(maxsize=10_000)
def _pieces(word: str) -> tuple[str, ...]:
    """The parts of a word that is made wholly of known ones. German joins them with an s or an n."""
    for cut in range(len(word), 0 if _is_chinese(word) else _SHORTEST_PIECE - 1, -1):
        if part := _dictionary().get(word[:cut]):
            rest = word[cut:]
            if not rest:
                return (part,)
            if others := _pieces(rest) or (rest[0] in "sn" and rest[1:] and _pieces(rest[1:])):
                return (part, *others)
    return ()


def _is_chinese(word: str) -> bool:
    return word[0] >= "\u3400"


@cache
def _dictionary() -> dict[str, str]:
    parts = data.load("header_parts")["parts"]
    return {folded(word).replace("-", ""): part for part, words in parts.items() for word in words.split()}


@cache
def _stems() -> list[tuple[str, str]]:
    return [(word[:-1], part) for word, part in _dictionary().items() if word.endswith("*")]
