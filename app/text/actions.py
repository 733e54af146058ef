"""What to do about a line, in the words that its page and its workbook begin with."""

from typing import NamedTuple

from ..store.database import Row
from .display import Display, counted, probability

_MOST_NAMED = 5


class Action(NamedTuple):
    """`kind` is an urgency, or `inspect`."""

    kind: str
    headline: str
    detail: str


def actions(line: Row, display: Display) -> list[Action]:
    """For a row of `reports.line_summaries`."""
    if line["status"] == "failed":
        return [
            Action("immediate", "Mend the input", "The line could not be assessed, so nothing shows it to be safe.")
        ]
    found = []
    if line["status"] == "incomplete":
        detail = "Some of it was not used, and that may be the newest run. What follows rests on the last good input."
        headline = "Mend the input: these results are stale" if line.get("is_stale") else "Mend the input"
        found.append(Action("at_once", headline, detail))
    if line.get("as_of"):
        detail = (
            f"Its probabilities rest on the hazards in its settings alone, from {line['as_of']} on. It fails within a "
            f"year of that with probability {probability(line['pf_year_1'])}."
        )
        return [*found, Action("inspect", "This line has no inspection", detail), *_about_hazards(line)]
    if line["immediate"]:
        headline = f"Make {counted(line['immediate_digs'], 'dig')} immediately"
        detail = f"Immediate conditions: {counted(line['immediate'], 'defect')}. {_pressure_until_then(line, display)}"
        found.append(Action("immediate", headline, detail))
    if line["at_once"]:
        headline = (
            f"{'Then make' if line['immediate'] else 'Make'} {counted(line['at_once_digs'], 'dig')} without delay"
        )
        detail = f"Over a probability target when inspected: {counted(line['at_once'], 'defect')}."
        found.append(Action("at_once", headline if line["at_once_digs"] else "In the same digs", detail))
    if line["scheduled"]:
        detail = f"Due before the next inspection: {counted(line['scheduled'], 'defect')}."
        if line["scheduled_digs"]:
            headline = f"Schedule {counted(line['scheduled_digs'], 'dig')}, the first by {line['first_scheduled']}"
            shared = " Some may lie in the digs above." if line["scheduled_digs"] < line["digs"] else ""
            found.append(Action("scheduled", headline, detail + shared))
        else:
            found.append(Action("scheduled", "In the same digs", detail))
    if not line["digs"]:
        detail = f"Nothing is due before the next inspection, of {counted(line['active_defects'], 'active defect')}."
        found.append(Action("monitor", "No dig is needed", detail))
    headline, detail = f"Inspect again by {line['reinspect_by']}", line["reinspect_reason"]
    if (cheapest := line.get("cheapest_inspection_on")) == line["reinspect_by"]:
        detail += " On the line's costs, no earlier date is cheaper."
    elif cheapest:
        headline += f", and most cheaply on {cheapest}"
    return [*found, *_about_hazards(line), Action("inspect", headline, detail)]


def _about_hazards(line: Row) -> list[Action]:
    if not (over := line.get("over_by_hazards")):
        return []
    names = ", ".join(over[:_MOST_NAMED]) + (", …" if over[_MOST_NAMED:] else "")
    when = "within a year" if line["as_of"] else "by the next inspection"
    detail = f"The stated hazards alone pass the target there {when}, and no dig lowers them: {names}."
    return [Action("at_once", f"Review the hazards of {counted(len(over), 'segment')}", detail)]


def interim_pressure(pressure_mpa: float, display: Display) -> str:
    if not pressure_mpa:
        return "for an engineer to set, as a defect is outside the model's range"
    return display.quantity(pressure_mpa, "interim_pressure_mpa")


def _pressure_until_then(line: Row, display: Display) -> str:
    advice = "Until a dig is made, keep the pressure there within its interim safe pressure."
    least = display.quantity(line["least_pressure_mpa"], "interim_pressure_mpa")
    if not line["digs_without_pressure"]:
        return f"{advice} The lowest is {least}."
    others = f" The lowest of the others is {least}." if line["least_pressure_mpa"] else ""
    return (
        f"{advice} At {counted(line['digs_without_pressure'], 'dig')} a defect is outside the model's range, so an "
        f"engineer must set that pressure or shut the line in.{others}"
    )
