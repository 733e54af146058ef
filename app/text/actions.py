"""What to do about a line, in the words that its page, its workbook and the demo begin with."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ..store.database import Row
from .display import Display, counted, probability
from .formats import wrapped

_MOST_NAMED = 5
_ADVICE = {
    "defect_target": ("Advised: {}", "No rule requires them, but a defect passes its probability target."),
    "segment_target": ("For the segments' targets: {}", "They hold the rates of bursts and leaks per km and year."),
    "decision": ("By decision: {}", "An engineer has brought them forward."),
    None: ("Make {}", ""),
}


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
            f"Its probabilities rest on the hazards in its settings alone, from {line['as_of']} on. The "
            f"probability of a failure within a year of that is {probability(line['pf_year_1'])}."
        )
        return [*found, Action("inspect", "This line has no inspection", detail), *_about_hazards(line)]
    found += [*_required(line, display), *_advised(line)]
    if deferred := [dig for dig in line["programme"] or () if dig["deferred_from"]]:
        late = sum(dig["due_date"] > dig["required_by"] for dig in deferred if dig["required_by"])
        detail = "decisions.csv says who deferred them, and why." + f" Past a rule's deadline: {late}." * bool(late)
        found.append(Action("at_once" if late else "monitor", f"Deferred: {counted(len(deferred), 'dig')}", detail))
    if not line["digs"]:
        detail = f"Nothing is due before the next inspection, of {counted(line['active_defects'], 'active defect')}."
        found.append(Action("monitor", "No dig is needed" if not _passed_over(line) else "No dig is planned", detail))
    found += _passed_over(line)
    headline, detail = f"Inspect again by {line['reinspect_by']}", line["reinspect_reason"]
    if line["line_pf_next"] is not None:
        detail += (
            f" The probability of a corrosion failure by then is {probability(line['line_pf_next'])} with no repairs, "
            f"and {probability(line['line_pf_next_after_digs'])} after the digs."
        )
    if (cheapest := line.get("cheapest_inspection_on")) == line["reinspect_by"]:
        detail += " On the line's costs, no earlier date is cheaper."
    elif cheapest:
        headline += f", and most cheaply on {cheapest}"
    return [*found, *_about_hazards(line), Action("inspect", headline, detail)]


def actions_as_text(line: Row, display: Display) -> str:
    return "\n".join(wrapped(f"{one.headline}. {one.detail}", "  - ") for one in actions(line, display))


def _required(line: Row, display: Display) -> Iterator[Action]:
    if line["immediate"]:
        conditions = counted(line["immediate_repairs"], "immediate condition")
        members = f", made up of {line['immediate']:,} defects" * (line["immediate"] > line["immediate_repairs"])
        headline = f"Make {counted(line['immediate_digs'], 'dig')} immediately"
        yield Action("immediate", headline, f"The rules require them, for {conditions}{members}.")
        yield Action("immediate", *pressure_until_then(line, display))
    if digs := [dig for dig in line["programme"] or () if dig["basis"] == "rule" and dig["urgency"] != "immediate"]:
        first = min(dig["required_by"] for dig in digs)
        sooner = sum(dig["due_date"] < dig["required_by"] for dig in digs)
        detail = f"The first deadline is {first}." + f" A target advises an earlier date for {sooner:,}." * bool(sooner)
        more = " more" * bool(line["immediate"])
        yield Action(digs[0]["urgency"], f"The rules require {counted(len(digs), f'{more} dig'.strip())}", detail)


def _advised(line: Row) -> Iterator[Action]:
    """Results of the first release do not say which kind a dig is."""
    for basis, (headline, why) in _ADVICE.items():
        if digs := [dig for dig in line["programme"] or () if dig["basis"] == basis and dig["urgency"] != "immediate"]:
            now = sum(dig["urgency"] == "at_once" for dig in digs)
            when = f"{now:,} should be made without delay." if now else f"The first is due by {digs[0]['due_date']}."
            yield Action(digs[0]["urgency"], headline.format(counted(len(digs), "dig")), f"{when} {why}".strip())


def _passed_over(line: Row) -> list[Action]:
    added = [
        f"{counted(line[f'{kind}_target_digs'], 'dig')} for {kind}s' targets"
        for kind in ("defect", "segment")
        if line[f"{kind}_target_digs"] and f"{kind}_targets" not in line["plan_for"]
    ]
    over = f"Over their targets after the digs: {counted(line['segments_over'] or 0, 'segment')}"
    if added:
        detail = "The setting repair.plan_for would add them." + f" {over}." * bool(line["segments_over"])
        return [Action("monitor", f"Not in the programme: {' and '.join(added)}", detail)]
    if (line["segments_over"] or 0) > len(line.get("over_by_hazards") or ()):
        is_planned = "segment_targets" in line["plan_for"]
        advice = "No further dig would mend that." if is_planned else "repair.plan_for can bring digs forward for them."
        return [Action("monitor", over, advice)]
    return []


def pressure_until_then(line: Row, display: Display) -> tuple[str, str]:
    """A headline and its detail, for a line with an immediate condition."""
    if not line["interim_basis"]:
        return "Restrict the pressure until then", "Run the batch again for the line's interim pressure."
    limit = partial(display.quantity, name="interim_pressure_mpa")
    steps, last = [], limit(line["interim_pressure_mpa"])
    for dig in (dig for dig in line["programme"] if dig["pressure_after_mpa"]):
        if (now := limit(dig["pressure_after_mpa"])) != last:
            steps.append(f"{(last := now)} after dig {dig['dig_number']}")
    shown = steps if len(steps) <= _MOST_NAMED else [*steps[: _MOST_NAMED - 1], "…", steps[-1]]
    rises = f" With the digs made in order, it rises to {', '.join(shown)}." * bool(steps)
    detail = f"{line['interim_defect_id']} governs. {line['interim_basis']}{rises}"
    return f"Run at no more than {limit(line['interim_pressure_mpa'])} until then", detail


def _about_hazards(line: Row) -> list[Action]:
    if not (over := line.get("over_by_hazards")):
        return []
    names = ", ".join(over[:_MOST_NAMED]) + (", …" if over[_MOST_NAMED:] else "")
    when = "within a year" if line["as_of"] else "by the next inspection"
    detail = f"Hazards other than corrosion alone pass the target there {when}, so digging cannot help: {names}."
    return [Action("at_once", f"Review the hazards of {counted(len(over), 'segment')}", detail)]


def interim_pressure(pressure_mpa: float, urgency: str, display: Display) -> str:
    """Of a dig with this urgency."""
    if not pressure_mpa:
        return "for an engineer to set, as a defect is outside the model's range"
    free = ". Only an immediate condition restricts the line, and this dig has none" * (urgency != "immediate")
    return display.quantity(pressure_mpa, "interim_pressure_mpa") + free
