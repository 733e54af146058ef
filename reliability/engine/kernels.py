"""The engine's inner loops, compiled by numba. `curves.py` says what they add up to.

Each takes a batch of defects, which keeps threads from contending for reference counts. Indices in the
innermost loops are unsigned, as a test for negative ones would stop them from being vectorised.
"""

import numpy as np
from numba import float32, uint64
from scipy import special

from ...core.arrays import Floats, Indices, Singles
from ...core.compute.compiled import vectorised
from ...core.compute.weighted_sum import BLOCK, sum_slices

MIDDLE_ZETA = 3.0
SHORTEST_LENGTH_Z, LONGEST_LENGTH_Z = -3.75, 5.75
# The integration reaches about this far into the tails. Anything rarer is reported as this, and never as 0.
LEAST_PROBABILITY = 1e-20
_NORMAL_FIRST, _NORMAL_STEPS = -10.0, 128
_NORMAL = np.maximum(special.ndtr(_NORMAL_FIRST + np.arange(16 * _NORMAL_STEPS + 2) / _NORMAL_STEPS), 1e-23)
_SHALLOWEST, _SURE_WIDTHS, _MOST_PHASES = -0.5, 3.5, 16
# At this fraction f, interpolation adds the variance f·(1 − f) = 1/6 that it adds on average.
_AVERAGE_FRACTION = 0.2113


@vectorised
def fill_critical_depths(
    table: Singles,
    columns: Indices,
    margins: Floats,
    log_strength: Floats,
    log_rupture: Floats,
    node_cell: Indices,
    node_weight: Floats,
    levels: Floats,
    exceedance: Floats,
    rupture_share: Floats,
) -> None:
    """Fills these columns of `CriticalDepths.table`, from ln(burst pressure / intact) by column, node and cell."""
    sums = np.empty((3, table.shape[3]))
    for c in range(len(columns)):
        for m in range(len(margins)):
            if np.isnan(margins[m]):
                continue
            sums.fill(0.0)
            for node in range(len(node_cell)):
                y = (margins[m] + log_rupture[c, node] - levels[2, 0]) / levels[2, 1]
                y = min(max(y, 0.0), rupture_share.shape[0] - 1.000001)
                row, up = int(y), y - int(y)
                burst = rupture = 0.0
                for cell in range(node_cell[node] + 1):
                    level = margins[m] + log_strength[c, node, cell]
                    x = min(max((level - levels[0, 0]) / levels[0, 1], 0.0), len(exceedance) - 1.000001)
                    i = int(x)
                    reached = node_weight[node] * (exceedance[i] + (x - i) * (exceedance[i + 1] - exceedance[i]))
                    x = min(max((level - levels[1, 0]) / levels[1, 1], 0.0), rupture_share.shape[1] - 1.000001)
                    i = int(x)
                    left = rupture_share[row, i] + up * (rupture_share[row + 1, i] - rupture_share[row, i])
                    right = rupture_share[row, i + 1] + up * (rupture_share[row + 1, i + 1] - rupture_share[row, i + 1])
                    ruptured = reached * (left + (x - i) * (right - left))
                    sums[0, cell] += reached - burst
                    sums[2, cell] += ruptured - rupture
                    burst, rupture = reached, ruptured
                sums[1, node_cell[node]] += burst
            for kind in range(3):
                for cell in range(table.shape[3]):
                    table[columns[c], m, kind, cell] = sums[kind, cell] if abs(sums[kind, cell]) > 1e-30 else 0.0


@vectorised
def depth_exceedance(
    out: Singles,
    depths: Floats,
    spans: Floats,
    knots: Singles,
    basis: Singles,
    shared: Singles,
    z_values: Floats,
    weights: Singles,
    beyond: Singles,
    cells: Floats,
) -> None:
    """`out[defect, year, cell]` is the probability that the depth has reached the middle of that cell.

    A row of `depths` is the depth now, its error per z-value of the rate, and the standard deviation of its own error.
    `weights[stride]` integrates over every stride-th of `z_values`, and `beyond` has what remains from each node on.
    """
    width, leak_depth, leak_depth_sd, widths_per_step = cells[0], cells[1], cells[2], cells[3]
    count, last, one = out.shape[2], len(z_values) - 1, uint64(1)
    per_z = 1 / (z_values[1] - z_values[0])
    half, median = int(per_z / 2 + 0.5), int(-z_values[0] * per_z + 0.5)
    flat_out, widest = out.reshape(-1), 0.0
    for d in range(len(depths)):
        widest = max(widest, depths[d, 2] + leak_depth_sd + width)
    room = out.shape[2] + int((leak_depth + _SURE_WIDTHS * widest - _SHALLOWEST) / width) + 6
    ones_at = (_MOST_PHASES + 1) * room
    curves, start_at = np.ones(ones_at + count, np.float32), np.empty(ones_at, np.intp)
    starts, shares = np.empty(2 * last + 3, np.intp), np.empty(2 * last + 3, np.float32)
    rates = np.empty(len(z_values), np.float32)
    for d in range(len(depths)):
        now, with_rate = depths[d, 0], depths[d, 1]
        blur = max(np.sqrt(depths[d, 2] ** 2 + leak_depth_sd**2), 0.4 * width)
        sure = leak_depth + _SURE_WIDTHS * blur
        phases = min(int(16 * width / blur) + 1, _MOST_PHASES)
        fine = width / phases
        # Cells and interpolation each widen the error, by a variance that is known and is taken off here.
        sd = np.sqrt(max(depths[d, 2] ** 2 - width**2 / 12 - fine**2 / 6, (0.4 * width) ** 2))
        rates.fill(0.0)
        for knot in range(knots.shape[1]):
            value = knots[d, knot]
            for k in range(len(z_values)):
                rates[k] += value * basis[knot, k]
        for k in range(len(z_values)):
            rates[k] = max(rates[k], float32(0))

        # The error's curve over the cells, once for each phase of a cell, so that any shift of it is a plain slice.
        lowest = max(min(now + with_rate * z_values[0], sure), _SHALLOWEST)
        origin = now - _AVERAGE_FRACTION * fine
        origin -= np.ceil((origin - lowest) / width) * width
        shifts = int((sure - origin) / width) + 1
        length = out.shape[2] + shifts
        per_fine, per_sd = 1 / fine, _NORMAL_STEPS / sd
        for phase in range(phases + 1):
            top = origin + phase * fine + (shifts + 0.5) * width
            first_x, x_step = top * per_sd - _NORMAL_FIRST * _NORMAL_STEPS, width * per_sd
            # No depth is negative, so the growth alone is sure to be reached.
            grown_cells = (top - now) / width + 0.5
            certain = min(max(int(grown_cells), 0), length)
            row = uint64(phase * length)
            for j in range(uint64(certain)):
                curves[row + j] = 1
            for j in range(uint64(certain), uint64(length)):
                x = min(max(first_x - np.int32(j) * x_step, 0.0), len(_NORMAL) - 2.0)
                i = np.uint32(x)
                curves[row + j] = _NORMAL[i] + (x - i) * (_NORMAL[uint64(i) + one] - _NORMAL[i])
            if certain < length:
                curves[row + uint64(certain)] += (1 - curves[row + uint64(certain)]) * max(grown_cells - certain, 0.0)
            for shift in range(shifts + 1 if phase < phases else 0):
                start_at[uint64(shift * phases + phase)] = phase * length + shifts - shift

        crossing = last
        for year in range(out.shape[1]):
            span = spans[d, year]
            while crossing > half and (
                now + with_rate * z_values[crossing] + span * rates[crossing] * shared[year, crossing] > leak_depth
            ):
                crossing -= 1
            grown = span * rates[crossing] * shared[year, crossing]
            slope = (grown - span * rates[crossing - half] * shared[year, crossing - half]) * per_z / half
            if crossing > median:
                slope = max(slope, (grown - span * rates[median] * shared[year, median]) / z_values[crossing])
            stride = int(min(widths_per_step * blur * per_z / (slope + with_rate + 1e-9), len(weights) - 1))
            stride = max(stride, 1)
            node = uint64(0)
            for k in range(uint64(0), uint64(last + 1), uint64(stride)):
                depth = now + with_rate * z_values[k] + span * rates[k] * shared[year, k]
                if depth >= sure:
                    break
                place = max(depth - origin, 0.0) * per_fine
                whole, weight = np.uint32(place), weights[stride, node]
                upper, term = weight * float32(place - whole), node + node
                starts[term], starts[term + one] = start_at[whole], start_at[whole] + length
                shares[term], shares[term + one] = weight - upper, upper
                node += one
            starts[node + node], shares[node + node] = ones_at, beyond[stride, node]
            for block in range(0, count, BLOCK):
                at = (d * out.shape[1] + year) * count + block
                sum_slices(flat_out, at, curves, block, starts, shares, node + node + one)
            out[d, year, 0] = 1


@vectorised
def mix_lengths(
    out: Singles,
    table: Singles,
    starts: Indices,
    margin_stride: int,
    lengths: Floats,
    intervals: Indices,
    horizon: int,
    rate_factors: Floats,
    rate_weights: Floats,
) -> None:
    """`out[defect, anchor]` is a window of `table`, averaged over the defect's length at that anchor.

    The window begins at `starts`, and is interpolated toward the next margin. A row of `lengths` is ζ now, its
    standard deviation, the step between its z-values, its rate, and the fraction toward that margin. Anchors lie
    `intervals` years apart, and the last at the horizon; an interval of 0 has one anchor.
    """
    count, last, flat_out, flat_table = out.shape[2], table.shape[0] - 1, out.reshape(-1), table.reshape(-1)
    shares, rows, weights = np.zeros(last + 1), np.empty(2 * last + 2, np.intp), np.empty(2 * last + 2, np.float32)
    for d in range(len(lengths)):
        sd, step, toward = lengths[d, 1], lengths[d, 2], lengths[d, 4]
        # A wide error matters further out.
        highest = min(-SHORTEST_LENGTH_Z + 5 * sd, LONGEST_LENGTH_Z)
        below, above = (int(-SHORTEST_LENGTH_Z / step), int(highest / step)) if sd > 0 else (0, 0)
        for anchor in range(1 if intervals[d] == 0 else (horizon - 1) // intervals[d] + 2):
            added = lengths[d, 3] * min(anchor * intervals[d], horizon)
            low, high, total = last, 0, 0.0
            for node in range(-below, above + 1):
                weight = np.exp(-0.5 * (node * step) ** 2)
                total += weight
                for r in range(len(rate_factors)):
                    zeta = max(lengths[d, 0] + sd * node * step, 0.0) + added * rate_factors[r]
                    place = min(last * zeta / (zeta + MIDDLE_ZETA), last - 1e-6)
                    column = int(place)
                    shares[column] += weight * rate_weights[r] * (1 + column - place)
                    shares[column + 1] += weight * rate_weights[r] * (place - column)
                    low, high = min(low, column), max(high, column + 1)
            terms = 0
            for column in range(low, high + 1):
                share = shares[column] / total
                if share > 0:
                    rows[terms], rows[terms + 1] = column * table.shape[1], column * table.shape[1] + margin_stride
                    weights[terms], weights[terms + 1] = share * (1 - toward), share * toward
                    shares[column] = 0
                    terms += 2
            for block in range(0, count, BLOCK):
                at = (d * out.shape[1] + anchor) * count + block
                sum_slices(flat_out, at, flat_table, starts[d] + block, rows, weights, terms)


@vectorised
def failure_modes(
    out: tuple[Singles, ...], rows: Indices, exceedance: Singles, critical: Singles, intervals: Indices, walls: Singles
) -> None:
    """`out[mode][rows]` are the curves of leak, burst, rupture and leak depth. Each year adds what fails in it."""
    count, horizon = uint64(len(walls)), exceedance.shape[1] - 1
    twice, (leak_curves, burst_curves, rupture_curves, depth_curves) = count + count, out
    for d in range(len(rows)):
        leak = burst = rupture = 0.0
        most_leak = most_burst = most_rupture = most_deep = LEAST_PROBABILITY
        for year in range(horizon + 1):
            leaks = bursts = ruptures = deep = float32(0)
            for i in range(count):
                deep += exceedance[d, year, i] * walls[i]
            most_deep = min(max(most_deep, float(deep)), 1.0)
            depth_curves[rows[d], year] = most_deep
            if year == 0 or intervals[d] == 0:
                for i in range(count):
                    reached = exceedance[d, year, i]
                    bursts += reached * critical[d, 0, i]
                    leaks += reached * (walls[i] - critical[d, 0, count + i])
                    ruptures += reached * critical[d, 0, twice + i]
                leak, burst, rupture = float(leaks), float(bursts), float(ruptures)
            else:
                a = (year - 1) // intervals[d]
                per_year = float32(1 / min(intervals[d], horizon - a * intervals[d]))
                along, lengthened = float32(year - a * intervals[d] - 0.5) * per_year, float32(0)
                for i in range(count):
                    rise = exceedance[d, year, i] - exceedance[d, year - 1, i]
                    more_bursts = critical[d, a + 1, i] - critical[d, a, i]
                    fewer_leaks = critical[d, a + 1, count + i] - critical[d, a, count + i]
                    more_ruptures = critical[d, a + 1, twice + i] - critical[d, a, twice + i]
                    bursts += rise * (critical[d, a, i] + along * more_bursts)
                    leaks += rise * (walls[i] - critical[d, a, count + i] - along * fewer_leaks)
                    ruptures += rise * (critical[d, a, twice + i] + along * more_ruptures)
                    lengthened += (exceedance[d, year, i] - float32(0.5) * rise) * (more_bursts - fewer_leaks)
                # Those that burst by lengthening rupture as often as those that burst by deepening, if there are any.
                share = 1.0
                if bursts > 1e-3 * lengthened * per_year and bursts > 0:
                    share = min(max(float(ruptures / bursts), 0.0), 1.0)
                leak, burst = leak + float(leaks), burst + float(bursts) + float(lengthened * per_year)
                rupture += ruptures + share * lengthened * per_year
            # Rounding must make no curve fall, and no sum pass 1.
            more_leak, more_burst = max(leak - most_leak, 0.0), max(burst - most_burst, 0.0)
            left = max(1 - most_leak - most_burst, 0.0)
            if more_leak + more_burst > max(left - 1e-5, 0.0):
                fit = left / (more_leak + more_burst)
                more_leak, more_burst = fit * more_leak, fit * more_burst
            most_leak, most_burst = most_leak + more_leak, most_burst + more_burst
            most_rupture += min(max(rupture - most_rupture, 0.0), more_burst)
            leak_curves[rows[d], year], burst_curves[rows[d], year] = most_leak, most_burst
            rupture_curves[rows[d], year] = most_rupture


@vectorised
def add_to_systems(
    failed: Floats,
    systems: Indices,
    copies: Indices,
    exceedance: Singles,
    critical: Singles,
    intervals: Indices,
    walls: Singles,
    load_weights: Floats,
) -> None:
    """Puts `copies` of each defect in series with `failed[its system, year]`, at each shared load; and last, averaged
    over them."""
    count, horizon, loads = uint64(len(walls)), exceedance.shape[1] - 1, len(load_weights)
    alone = np.empty(loads + 1)
    for d in range(len(systems)):
        for year in range(horizon + 1):
            a, b, along = 0, 0, float32(0)
            if year > 0 and intervals[d] > 0:
                a = (year - 1) // intervals[d]
                b, along = a + 1, float32((year - a * intervals[d]) / min(intervals[d], horizon - a * intervals[d]))
            leaks, mean = float32(0), 0.0
            for i in range(count):
                leaks += exceedance[d, year, i] * walls[i]
            for load in range(loads):
                start, pf = uint64(load) * count, leaks
                for i in range(count):
                    before = critical[d, a, start + i]
                    pf += exceedance[d, year, i] * (before + along * (critical[d, b, start + i] - before))
                alone[load] = min(max(pf, float32(0)), float32(1))
                mean += load_weights[load] * alone[load]
            alone[loads], left, system = mean, copies[d], systems[d]
            # By doubling: two alike fail with the probability p·(2 − p).
            while left:
                is_added, left = left & 1, left >> 1
                for load in range(uint64(loads + 1)):
                    failed[system, year, load] += is_added * alone[load] * (1 - failed[system, year, load])
                    alone[load] *= 2 - alone[load]
