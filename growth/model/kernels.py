"""The sums over each defect's grid and along the line, compiled by numba. `likelihood.py` says what they add up to.

`latest[row]` is the likelihood of a latest reading by depth, and `earlier[row]` that of an earlier one by depth and
rate. `rows` has a defect's row of each, with the latest last, and `trust` the confidence of each earlier one.
"""

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.compute.compiled import compiled, vectorised


@vectorised
def on_cells(table: Floats, places: Floats, run_of_row: Indices) -> Floats:
    """Each row of `table`, interpolated at its run's row of `places`."""
    lower, cells = places.astype(np.uintp), np.empty((len(table), places.shape[1]))
    for row, run in enumerate(run_of_row):
        for cell in range(places.shape[1]):
            below, above = table[row, lower[run, cell]], table[row, lower[run, cell] + np.uintp(1)]
            cells[row, cell] = below + (places[run, cell] - lower[run, cell]) * (above - below)
    return cells


@vectorised
def through_cells(table: Floats, places: Floats, run_of_row: Indices, by_cells: Floats) -> tuple[Floats, Floats]:
    """The derivatives by the arguments of `on_cells`, from those by its result."""
    lower, by_table, by_places = places.astype(np.uintp), np.zeros_like(table), np.zeros_like(places)
    for row, run in enumerate(run_of_row):
        for cell in range(places.shape[1]):
            below, above, slope = lower[run, cell], lower[run, cell] + np.uintp(1), by_cells[row, cell]
            by_table[row, below] += (above - places[run, cell]) * slope
            by_table[row, above] += (places[run, cell] - below) * slope
            by_places[run, cell] += (table[row, above] - table[row, below]) * slope
    return by_table, by_places


@vectorised
def _product(out: Floats, earlier: Floats, rows: Indices, trust: Floats, left_out: int) -> None:
    """Multiplies each cell by the likelihood of one defect's earlier readings."""
    for run in range(len(trust)):
        if run != left_out and trust[run] > 0:
            table, sure, doubt = earlier[rows[run]], trust[run], 1 - trust[run]
            for cell in range(len(out)):
                out[cell] *= sure * table[cell] + doubt


@vectorised
def _spread(out: Floats, by_depth: Floats) -> None:
    rates = len(out) // len(by_depth)
    for depth in range(len(by_depth)):
        out[depth * rates : (depth + 1) * rates] = by_depth[depth]


@vectorised
def sum_over_depths(latest: Floats, earlier: Floats, depths: Floats, rows: Indices, trust: Floats) -> Floats:
    """The likelihood of each defect's readings, by kind and rate."""
    kinds, depth_count, rates = depths.shape
    sums, cells = np.zeros((len(rows), kinds, rates)), np.empty(depth_count * rates)
    for defect in range(len(rows)):
        _spread(cells, latest[rows[defect, -1]])
        _product(cells, earlier, rows[defect], trust[defect], -1)
        by_depth, own = cells.reshape(depth_count, rates), sums[defect]
        for kind in range(kinds):
            for depth in range(depth_count):
                for rate in range(rates):
                    own[kind, rate] += depths[kind, depth, rate] * by_depth[depth, rate]
    return sums


@vectorised
def _prior(out: Floats, weights: Floats, depths: Floats) -> None:
    out[:] = 0
    for kind in range(depths.shape[0]):
        for depth in range(depths.shape[1]):
            for rate in range(depths.shape[2]):
                out[depth, rate] += weights[kind, rate] * depths[kind, depth, rate]


@vectorised
def table_slopes(
    latest: Floats, earlier: Floats, depths: Floats, rows: Indices, trust: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """The derivatives by `latest`, `earlier` and `depths` of the sum of `weights` times `sum_over_depths`."""
    kinds, depth_count, rates = depths.shape
    by_latest, by_earlier, by_depths = np.zeros_like(latest), np.zeros_like(earlier), np.zeros_like(depths)
    prior, history, others = np.empty((depth_count, rates)), np.empty((depth_count, rates)), np.empty(depths[0].size)
    for defect in range(len(rows)):
        own, read = weights[defect], latest[rows[defect, -1]]
        _prior(prior, own, depths)
        history[:] = 1
        _product(history.reshape(-1), earlier, rows[defect], trust[defect], -1)
        for depth in range(depth_count):
            total = 0.0
            for rate in range(rates):
                total += prior[depth, rate] * history[depth, rate]
                prior[depth, rate] *= read[depth]
                history[depth, rate] *= read[depth]
            by_latest[rows[defect, -1], depth] += total
        for kind in range(kinds):
            for depth in range(depth_count):
                for rate in range(rates):
                    by_depths[kind, depth, rate] += own[kind, rate] * history[depth, rate]
        flat = prior.reshape(-1)
        for run in range(trust.shape[1]):
            sure, slopes = trust[defect, run], by_earlier[rows[defect, run]]
            for cell in range(len(others)):
                others[cell] = sure * flat[cell]
            _product(others, earlier, rows[defect], trust[defect], run)
            for cell in range(len(others)):
                slopes[cell] += others[cell]
    return by_latest, by_earlier, by_depths


@vectorised
def marginals(
    latest: Floats, earlier: Floats, depths: Floats, rows: Indices, trust: Floats, weights: Floats, depth_pct: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each defect's probability by depth, that by rate, and that by rate times its mean depth there."""
    _, depth_count, rates = depths.shape
    by_depth, cells = np.zeros((len(rows), depth_count)), np.empty((depth_count, rates))
    by_rate, depth_by_rate = np.zeros((len(rows), rates)), np.zeros((len(rows), rates))
    for defect in range(len(rows)):
        _prior(cells, weights[defect], depths)
        _product(cells.reshape(-1), earlier, rows[defect], trust[defect], -1)
        for depth in range(depth_count):
            read, total = latest[rows[defect, -1], depth], 0.0
            for rate in range(rates):
                share = read * cells[depth, rate]
                total += share
                by_rate[defect, rate] += share
                depth_by_rate[defect, rate] += share * depth_pct[depth]
            by_depth[defect, depth] = total
        total = by_depth[defect].sum()
        by_depth[defect] /= total
        by_rate[defect] /= total
        depth_by_rate[defect] /= total
    return by_depth, by_rate, depth_by_rate


@compiled
def along_chain(
    likelihoods: Floats, of_defect: Indices, states: Floats, links: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The forward-backward algorithm. `links` has two probabilities for each defect: that it has the state of the one
    before, and that otherwise its state is drawn from the second row of `states`, not the first.

    Gives the log likelihood, and its derivatives by each defect's row of `likelihoods`, by `states` and by `links`.
    """
    kept, crowding = links[0], links[1]
    count, size = len(of_defect), likelihoods.shape[1]
    ahead, totals, known = np.empty((count, size)), np.zeros(count), np.zeros(size)
    for defect in range(count):
        for state in range(size):
            new = states[0, state] + crowding[defect] * (states[1, state] - states[0, state])
            ahead[defect, state] = kept[defect] * known[state] + (1 - kept[defect]) * new
            known[state] = ahead[defect, state] * likelihoods[of_defect[defect], state]
            totals[defect] += known[state]
        known /= totals[defect]
    by_states, by_links, behind = np.zeros((2, size)), np.zeros((2, count)), np.ones(size)
    for defect in range(count - 1, -1, -1):
        afresh = 0.0
        for state in range(size):
            new = states[0, state] + crowding[defect] * (states[1, state] - states[0, state])
            evidence = behind[state] * likelihoods[of_defect[defect], state] / totals[defect]
            by_states[0, state] += (1 - crowding[defect]) * (1 - kept[defect]) * evidence
            by_states[1, state] += crowding[defect] * (1 - kept[defect]) * evidence
            by_links[1, defect] += (1 - kept[defect]) * (states[1, state] - states[0, state]) * evidence
            afresh += new * evidence
            if defect:
                before = ahead[defect - 1, state] * likelihoods[of_defect[defect - 1], state] / totals[defect - 1]
                by_links[0, defect] += (before - new) * evidence
            ahead[defect, state] *= behind[state] / totals[defect]
            behind[state] = kept[defect] * evidence
        behind += (1 - kept[defect]) * afresh
    return np.log(totals).sum(), ahead, by_states, by_links
