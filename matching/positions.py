"""Works out whether a run that does not say so gives the start or the centre of each box."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.findings import Findings
from ..core.line.boxes import box_start_m
from .alignment.align import Alignment
from .boxes.overlay import Overlay
from .boxes.unrolled import unroll
from .boxes.votes import REACH_M
from .history.aligned_runs import History
from .run_features import RunFeatures

_SAMPLE_BOXES, _FEWEST_BOXES = 2000, 20
# What reading a run's distances as centres must gain in log likelihood.
_LEAST_GAIN = 10.0
_MOST_RUNS_AT_ONCE = 12
_LEARNING_ROUNDS, _SETTLING_ROUNDS = 4, 2


def with_settled_positions(history: History, findings: Findings) -> History:
    """`history`, with the boxes of each run that gives centres moved to their starts.

    If one run gives starts and another centres, long boxes lie further apart than short ones. If both give centres,
    pits stick out of the boxes that merge them.
    """
    in_doubt = [run.run_id for run in history.runs if run.is_position_assumed][-_MOST_RUNS_AT_ONCE:]
    fits: dict[tuple[str, str], Floats] = {}
    for earlier, later, alignment in history.pairs():
        is_new = not any(later.run_id == run_id for _, run_id in fits)
        is_wanted = alignment and is_new and {earlier.run_id, later.run_id} & set(in_doubt)
        if alignment and is_wanted and (fit := _fit_of_each_reading(earlier, later, alignment)) is not None:
            fits[earlier.run_id, later.run_id] = fit

    def gain(centred: set[str]) -> float:
        fit = sum(table[int(pair[0] in centred), int(pair[1] in centred)] for pair, table in fits.items())
        return fit - _LEAST_GAIN * len(centred)

    choices = product(*([None, run_id] for run_id in in_doubt))
    centred = max(({run_id for run_id in choice if run_id} for choice in choices), key=gain)
    for run_id in sorted(centred):
        findings.assume(
            f"The distances of run {run_id} were taken as the centre of each box, since its boxes then lie on those of "
            "the other runs. If they are not, state the run's position."
        )
    return replace(history, runs=[_centred(run) if run.run_id in centred else run for run in history.runs])


def _centred(run: RunFeatures) -> RunFeatures:
    boxes = run.metal_loss.assign(distance_m=box_start_m(run.metal_loss, "centre"))
    return replace(run, metal_loss=boxes, position="centre")


def _fit_of_each_reading(earlier: RunFeatures, later: RunFeatures, alignment: Alignment) -> Floats | None:
    """The log likelihood of the links, for each run's distances read as they are and as centres."""
    before, after = _sample(*alignment.in_common(earlier, later))
    if min(len(before), len(after)) < _FEWEST_BOXES:
        return None
    learnt = Overlay.by_votes(*unroll(before, after)).learnt(_LEARNING_ROUNDS)
    fit = np.zeros((2, 2))
    for choice in product((0, 1), repeat=2):
        one, other = (
            boxes.moved(-is_centre * sign * boxes.half_m * [[1], [0]])
            for boxes, is_centre, sign in zip((learnt.earlier, learnt.later), choice, (alignment.sign, 1), strict=True)
        )
        odds = replace(learnt, earlier=one, later=other).settled(_SETTLING_ROUNDS).odds
        fit[choice] = np.log1p(np.bincount(odds.small, odds.twin + odds.guest * odds.guests[odds.large])).sum()
    return fit


def _sample(earlier: pd.DataFrame, later: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stretch with the longest boxes, as short ones say little."""
    if len(later) > _SAMPLE_BOXES:
        end = int(later["length_mm"].fillna(0).rolling(_SAMPLE_BOXES).sum().argmax()) + 1
        later = later.iloc[end - _SAMPLE_BOXES : end]
    reach_m = later["distance_m"].min() - REACH_M, later["distance_m"].max() + REACH_M
    return earlier[earlier["distance_m"].between(*reach_m)], later
