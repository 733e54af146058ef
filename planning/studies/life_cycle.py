"""Gomes and Beck's life cycle: a defect grows until it fails or an inspection has it repaired, and then begins anew.

How long each successive defect takes to need a repair, and to fail, does not depend on when the pipe is inspected. So
those spans are worked out once, and every schedule of inspections is then a walk through the same whole numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.compiled import compiled
from ...core.compute.threads import in_threads
from ...core.distributions import Distribution
from ...core.progress import OnProgress, Progress, ignore
from ...core.studies.corrosion import CorrosionCase
from ...core.studies.kinds import LifeCycleStudy, StudyCosts
from ...reliability.solvers.limit_state import Values
from ...reliability.studies.corrosion_case import Corroding

STEPS_PER_YEAR = 8
# Every failure is mended, and so counts among the repairs too.
EVENTS = ("repairs", "leaks", "bursts", "ruptures")
_RATES = ("depth_rate", "power_k", "localized_k", "length_rate")
# A later defect keeps the stated length. Without one it would be a pinhole, which leaks and never bursts.
_OF_THE_FIRST_DEFECT = ("depth", "age_years")
_FEWEST_BATCHES, _MOST_IN_BATCH = 40, 25_000
_NEVER = 2**30


@dataclass(frozen=True)
class Outcomes:
    """Each of `EVENTS` per sample, by batch of samples, schedule and event: as `counts`, and `discounted` to year 0."""

    counts: Floats
    discounted: Floats
    samples: int

    def costs(self, costs: StudyCosts) -> Floats:
        """By batch, schedule and event."""
        rupture = costs.burst if costs.rupture is None else costs.rupture
        return self.discounted * [costs.repair, costs.leak, costs.burst, rupture]

    def bursts_seen(self, schedule: int) -> float:
        """How many bursts and ruptures all the samples had."""
        return self.counts[:, schedule, EVENTS.index("bursts") :].mean(axis=0).sum() * self.samples


def standard_error(by_batch: Floats) -> Floats:
    return stats.sem(by_batch, axis=0)


def inspection_years(interval_years: float, horizon_years: int) -> Floats:
    """As many as fit, of which the last may fall on the horizon."""
    return interval_years * np.arange(1, int(horizon_years / interval_years + 1e-9) + 1, dtype=np.float64)


def present_value(years: Floats, costs: StudyCosts) -> Floats:
    """Of 1, paid after each of these times."""
    return (1 + costs.discount_rate) ** -years


def simulate_lives(
    case: CorrosionCase,
    settings: LifeCycleStudy,
    schedules: Sequence[Floats],
    growth_factor: Distribution | None = None,
    is_new: bool = False,
    on_progress: OnProgress = ignore,
) -> Outcomes:
    """Each schedule has the years of its inspections, which find every defect and size it without error.

    `growth_factor` multiplies all growth from year 0 on. Pipe that `is_new` begins with no depth and no age.
    """
    steps = settings.horizon_years * STEPS_PER_YEAR
    next_inspection = np.array([_next_inspection(years, steps) for years in schedules])
    discount = present_value(np.arange(steps + 1) / STEPS_PER_YEAR, settings.costs)
    batches = max(_FEWEST_BATCHES, -(-settings.samples // _MOST_IN_BATCH))
    size = -(-settings.samples // batches)
    gap = min(np.diff(np.unique(row)).min(initial=_NEVER) for row in next_inspection)
    lives = _Lives(case, settings, growth_factor or Distribution("fixed", 1.0), is_new, int(gap))

    def simulate(batch: int) -> Floats:
        return (
            _walk(*lives.spans(np.random.default_rng([settings.seed, batch]), size), next_inspection, discount) / size
        )

    found = []
    for totals in in_threads(simulate, range(batches)):
        found.append(totals)
        on_progress(Progress("simulating", done=size * len(found), total=size * batches))
    counts, discounted = np.stack(found, axis=1)
    return Outcomes(counts, discounted, size * batches)


def unsound_share(case: CorrosionCase, seed: int, samples: int = 100_000) -> float:
    """The share of pipe that bursts with no defect."""
    corroding, rng = Corroding(case), np.random.default_rng(seed)
    x = {name.partition(".")[2]: _draws(value, rng, samples) for name, value in corroding.inputs.items() if value}
    return float((corroding.margins(_as_new(x), 0)[1] <= 0).mean())


def _as_new(x: Values) -> Values:
    return {**x, **dict.fromkeys(_OF_THE_FIRST_DEFECT, np.zeros_like(x["wall"]))}


def _next_inspection(years: Floats, steps: int) -> Indices:
    """For each step, the first from it on that has an inspection. One between two steps counts at the later."""
    at = np.append(np.ceil(years * STEPS_PER_YEAR - 1e-6), _NEVER).astype(np.intp)
    return at[np.searchsorted(at, np.arange(steps + 1))]


@dataclass(frozen=True)
class _Lives:
    case: CorrosionCase
    settings: LifeCycleStudy
    growth_factor: Distribution
    is_new: bool
    fewest_steps_between_inspections: int

    def spans(self, rng: np.random.Generator, size: int) -> tuple[Indices, Indices]:
        """Each sample's first row; and a row for each defect, with its steps to repair and to failure, and its event.

        A sample has as many defects as any schedule can reach. It keeps its pipe, pressure and model error.
        """
        corroding = Corroding(self.case)
        inputs = {tuple(name.split(".")): value for name, value in corroding.inputs.items() if value}
        growth = {name: value for (section, name), value in inputs.items() if section == "growth"}
        lasting = {name: value for (section, name), value in inputs.items() if section != "growth"}
        kept = {name: _draws(value, rng, size) for name, value in lasting.items()}
        factor = np.maximum(_draws(self.growth_factor, rng, size), 0)
        samples = np.arange(size)
        # The most steps that any schedule can leave of the life: after the last defect's failure, and after its repair.
        left = np.tile([[self.settings.horizon_years * STEPS_PER_YEAR], [-1]], size)
        owners: list[Indices] = []
        rows = []
        while len(samples):
            x = _of(kept, samples) | {name: _positive_draws(value, rng, len(samples)) for name, value in growth.items()}
            x |= {name: x[name] * factor[samples] for name in _RATES if name in x}
            as_new = _as_new(x)
            longest = left.max(axis=0)
            rows.append(
                self._defects(as_new if owners or self.is_new else x, longest, soonest_repair=int(bool(owners)))
            )
            owners.append(samples)
            # Pipe that bursts with no defect is replaced. Kept, it would burst at every step, however short those were.
            unsound = samples[corroding.margins(as_new, 0)[1] <= 0]
            for name, value in lasting.items():
                kept[name][unsound] = _draws(value, rng, len(unsound))
            to_repair, to_fail, _ = rows[-1].T
            repaired_again = left[1] - np.maximum(to_repair, self.fewest_steps_between_inspections)
            left = np.stack([longest - to_fail, np.maximum(left[0] - to_repair, repaired_again)])
            samples, left = samples[left.max(axis=0) >= 0], left[:, left.max(axis=0) >= 0]
        owner = np.concatenate(owners)
        order = np.argsort(owner, kind="stable")
        return np.searchsorted(owner[order], np.arange(size)), np.concatenate(rows)[order]

    def _defects(self, x: Values, left: Indices, soonest_repair: int) -> Indices:
        criteria, corroding = self.settings.repair, Corroding(self.case)
        failure = self.case.failure.model_copy(update={"leak_depth_pct": criteria.depth_pct})
        repairing = Corroding(self.case.model_copy(update={"failure": failure}))
        to_repair = _first_step(repairing, {**x, "pressure": criteria.pressure_factor * x["pressure"]}, left)
        to_fail, event = np.maximum(_first_step(corroding, x, left), 1), np.zeros(len(left), dtype=np.intp)
        failed = np.flatnonzero(to_fail < _NEVER)
        modes = corroding.modes_at(_of(x, failed), to_fail[failed] / STEPS_PER_YEAR)
        event[failed] = EVENTS.index("leaks") + modes["burst"] + modes["rupture"].astype(int)
        return np.column_stack([np.maximum(to_repair, soonest_repair), to_fail, event])


def _of(x: Values, rows: Indices | Mask) -> dict[str, Floats]:
    return {name: values[rows] for name, values in x.items()}


def _draws(variable: Distribution, rng: np.random.Generator, size: int) -> Floats:
    return variable.at_standard_normal(rng.standard_normal(size))


def _positive_draws(variable: Distribution, rng: np.random.Generator, size: int) -> Floats:
    """A draw below 0 is made again, which errs fast."""
    values = _draws(variable, rng, size)
    while (is_negative := values < 0).any():
        values[is_negative] = _draws(variable, rng, is_negative.sum())
    return values


def _first_step(corroding: Corroding, x: Values, last: Indices) -> Indices:
    """The first step, up to each sample's `last`, at which a margin is used up."""

    def is_used_up(values: Values, steps: Indices) -> Mask:
        return ~(np.minimum(*corroding.margins(values, steps / STEPS_PER_YEAR)) > 0)

    first, reaches = np.full(len(last), _NEVER), is_used_up(x, last)
    x, before, by = _of(x, reaches), np.full(reaches.sum(), -1), last[reaches]
    while (by - before > 1).any():
        middle = (before + by + 1) // 2
        is_past = is_used_up(x, middle)
        before, by = np.where(is_past, before, middle), np.where(is_past, middle, by)
    first[reaches] = by
    return first


@compiled
def _walk(firsts: Indices, defects: Indices, next_inspection: Indices, discount: Floats) -> Floats:
    """Counts and discounted counts, by schedule and event. A failure at an inspection's step comes before it."""
    totals, last = np.zeros((2, len(next_inspection), len(EVENTS))), len(discount) - 1
    for schedule in range(len(next_inspection)):
        for first in firsts:
            row, step = first, 0
            while True:
                needs_repair, fails = step + defects[row, 0], step + defects[row, 1]
                step = min(fails, next_inspection[schedule, needs_repair] if needs_repair <= last else _NEVER)
                if step > last:
                    break
                totals[0, schedule, 0] += 1
                totals[1, schedule, 0] += discount[step]
                if step == fails:
                    totals[0, schedule, defects[row, 2]] += 1
                    totals[1, schedule, defects[row, 2]] += discount[step]
                row += 1
    return totals
