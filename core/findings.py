"""What a stage has to tell a person, beside its tables."""

import re
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from .topics import Topic


@dataclass
class Findings:
    """Rows for the `review` and `assumptions` tables. `refusals` are the rows about input that was not used."""

    assumptions: list[str] = field(default_factory=list)
    _review: list[pd.DataFrame] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)

    def assume(self, assumption: str) -> None:
        self.assumptions.append(assumption)

    def flag(self, topic: Topic | str, reason: str | pd.Series, feature_id: pd.Series | None = None) -> None:
        """Send one thing to review, or one thing for each item of the series given."""
        is_single = isinstance(reason, str) and feature_id is None
        columns = {"feature_id": feature_id, "topic": str(topic), "reason": reason}
        self._review.append(pd.DataFrame(columns, index=[0] if is_single else None, dtype="str"))

    def refuse(self, reason: str) -> None:
        self.refusals.append(reason)
        self.flag(Topic.REFUSED, reason)

    def accept(self, topic: str | None, feature_ids: list[str] | None, note: str) -> int:
        """Moves the items of a topic, or of some features, or both, to the topic `accepted`. Gives their number."""
        rows = self.review
        is_meant = ~rows["topic"].isin([Topic.ACCEPTED, Topic.REFUSED]) & (topic is None or rows["topic"] == topic)
        is_meant &= feature_ids is None or rows["feature_id"].isin(feature_ids)
        rows["reason"] = rows["reason"].mask(is_meant, rows["reason"] + " (" + rows["topic"] + f") {note}")
        self._review = [rows.assign(topic=rows["topic"].mask(is_meant, str(Topic.ACCEPTED)))]
        return int(is_meant.sum())

    def extend(self, other: "Findings") -> None:
        self.assumptions += other.assumptions
        self._review += other._review
        self.refusals += other.refusals

    @property
    def review(self) -> pd.DataFrame:
        empty = pd.DataFrame(columns=["feature_id", "topic", "reason"], dtype="str")
        return pd.concat([empty, *self._review], ignore_index=True)

    def as_plain(self) -> dict[str, Any]:
        """As lists of text and None, for JSON."""
        rows = self.review.astype(object)
        review = rows.where(rows.notna(), None).to_dict("records")
        return {"assumptions": self.assumptions, "review": review, "refusals": self.refusals}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        review = [pd.DataFrame(plain["review"], dtype="str")] if plain.get("review") else []
        return cls(list(plain.get("assumptions", [])), review, list(plain.get("refusals", [])))


def as_text(values: pd.Series, number_format: str = "g") -> pd.Series:
    """Numbers as text for a reason, in a format such as ".1e"."""
    # Rounded, a million values are only a few.
    if fixed := re.fullmatch(r"\.(\d)f", number_format):
        codes, distinct = pd.factorize(values.round(int(fixed[1])), use_na_sentinel=False)
        return pd.Series(pd.array([format(one, number_format) for one in distinct], "str").take(codes), values.index)
    return pd.Series(list(map(f"{{:{number_format}}}".format, values.tolist())), values.index, "str")
