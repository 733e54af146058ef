"""Gives each dig a year, so that the loss is least and no year passes its limits: a generalised assignment problem."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats, Indices

# The most choices of dig and year that are solved whole, and year by year. Beyond that a dig is small beside the
# budget, and rounding loses little.
_MOST_WHOLE, _MOST_IN_TURN = 200, 4000
_MOST_SWAPPED, _SWAP_ROUNDS = 2000, 10
# A count of nodes gives the same answer on any machine, as a limit of time would not.
_OPTIONS = {"node_limit": 200, "mip_rel_gap": 2e-3, "presolve": False}
_ROUNDING = 1e-12


def allocate(loss: Floats, earliest: Indices, sizes: Floats, room: Floats) -> Indices:
    """Each dig's year, or the number of years in `room` if none can hold it. What it takes is taken off `room`.

    Args:
        loss: By dig, and by the year in which it is made; the last column is for any later year. It never falls. The
            digs are in the order in which those of the later years are to queue.
        earliest: The first year that each dig may have.
        sizes: By limit and dig, such as 1 and its cost.
        room: What is left of each limit, by year. It may have more years than `loss`.
    """
    window, unplaced = loss.shape[1] - 1, np.full(len(loss), room.shape[1])
    # Nothing can spare a dig the loss of the first year that could hold it alone.
    can_hold = (sizes[:, :, None] <= room[:, None, :window] * (1 + _ROUNDING)).all(axis=0)
    is_open = np.column_stack([can_hold & (np.arange(window) >= earliest[:, None]), np.ones(len(loss), dtype=bool)])
    rows = np.arange(len(loss))
    loss = loss - loss[rows, is_open.argmax(axis=1)][:, None]

    def total(years: Indices) -> float:
        return float(loss[rows, np.minimum(years, window)].sum())

    years = _brought_forward(unplaced, earliest, sizes, room)
    if (queued := total(years)) > 0:
        found = [years]
        for solved in _solutions(loss / queued, is_open, sizes, room[:, :window]):
            found.append(_brought_forward(np.where(solved < window, solved, unplaced), earliest, sizes, room))
        if len(years) <= _MOST_SWAPPED and np.ptp(sizes, axis=1).any():
            found = [
                _brought_forward(_swapped(one, loss, earliest, sizes, room), earliest, sizes, room) for one in found
            ]
        years = min(found, key=total)
    for limit, size in zip(room, sizes, strict=True):
        limit -= np.bincount(years, size, len(limit) + 1)[:-1]
    return years


def _brought_forward(years: Indices, earliest: Indices, sizes: Floats, room: Floats) -> Indices:
    """Each dig in the first year with room. The budget is held here, whatever the solver's tolerance let through."""
    years, count, left = years.copy(), room.shape[1], room * (1 + _ROUNDING)
    for dig in np.argsort(years, kind="stable"):
        fits = np.logical_and.reduce(left >= sizes[:, dig, None])
        fits[: earliest[dig]] = False
        years[dig] = fits.argmax() if fits.any() else count
        if years[dig] < count:
            left[:, years[dig]] -= sizes[:, dig]
    return years


def _swapped(years: Indices, loss: Floats, earliest: Indices, sizes: Floats, room: Floats) -> Indices:
    """Two digs change years wherever that helps. It mends what rounding lost, and the order of the smallest risks."""
    years, rows, window = years.copy(), np.arange(len(years)), loss.shape[1] - 1
    used = np.array([np.bincount(years, size, room.shape[1] + 1) for size in sizes])
    left = np.column_stack([room * (1 + _ROUNDING / 2), np.full(len(room), np.inf)]) - used
    for _ in range(_SWAP_ROUNDS):
        before = years.copy()
        for dig in rows[np.argsort(years, kind="stable")]:
            column, more = np.minimum(years, window), sizes[:, dig, None] - sizes
            gain = (loss[dig, column[dig]] - loss[dig, column]) - (loss[rows, column[dig]] - loss[rows, column])
            fits = np.logical_and.reduce((more <= left[:, years]) & (-more <= left[:, years[dig], None]))
            gain *= fits & (earliest[dig] <= years) & (earliest <= years[dig])
            if gain[other := gain.argmax()] > 0:
                left[:, years[other]] -= more[:, other]
                left[:, years[dig]] += more[:, other]
                years[[dig, other]] = years[[other, dig]]
        if (years == before).all():
            break
    return years


def _solutions(loss: Floats, is_open: np.ndarray, sizes: Floats, room: Floats) -> Iterator[Indices]:
    """The years that HiGHS finds, in one way or two. `loss` is as a share of that of a known answer."""
    scale = np.maximum(room.max(axis=1), 1e-300)[:, None]
    wanted = _contenders(loss, is_open, sizes / scale, room / scale)
    # No choice that is worse on its own than the known answer is in the best one.
    is_open = is_open[wanted] & (loss[wanted] <= 1 + 1e-9)
    problem = 1e4 * loss[wanted], is_open, sizes[:, wanted] / scale, room / scale
    found = [_programme(*problem)[0]]
    # With digs of one size it is a transport problem, whose linear solution is whole.
    if np.ptp(sizes[:, wanted], axis=1).any() and is_open.sum() <= _MOST_IN_TURN:
        found.append(_programme(*problem, is_whole=True)[0] if is_open.sum() <= _MOST_WHOLE else _in_turn(*problem))
    for own in found:
        years = np.full(len(loss), room.shape[1])
        years[wanted] = own
        yield years


def _programme(
    loss: Floats, is_open: np.ndarray, sizes: Floats, room: Floats, is_whole: bool = False
) -> tuple[Indices, Floats]:
    """Each dig's year, the first if it is split. Unless `is_whole`, also what more room is worth, by limit and year."""
    # Imported here, as the batch has no need of it.
    from scipy import optimize, sparse

    (dig, year), window = np.nonzero(is_open), room.shape[1]
    choice, is_within = np.arange(len(dig)), year < window
    once = sparse.csr_array((np.ones(len(dig)), (dig, choice)), (len(loss), len(dig)))
    places = year[is_within], choice[is_within]
    use = sparse.vstack([sparse.csr_array((size[dig[is_within]], places), (window, len(dig))) for size in sizes])
    limits = np.concatenate([_usable(limit, size) for limit, size in zip(room, sizes, strict=True)])
    years, prices = np.full(len(loss), window), np.zeros(room.shape)
    if is_whole:
        constraints = [optimize.LinearConstraint(once, 1, 1), optimize.LinearConstraint(use, ub=limits)]
        found = optimize.milp(
            loss[dig, year], constraints=constraints, integrality=1, bounds=(0, 1), options=dict(_OPTIONS)
        )
    elif (found := optimize.linprog(loss[dig, year], use, limits, once, np.ones(len(loss)))).success:
        prices = -found.ineqlin.marginals.reshape(room.shape)
    if found.x is not None:
        is_taken = found.x > (0.5 if is_whole else 1e-6)
        np.minimum.at(years, dig[is_taken], year[is_taken])
    return years, prices


def _in_turn(loss: Floats, is_open: np.ndarray, sizes: Floats, room: Floats) -> Indices:
    """Fills each year as a knapsack. A dig is worth what it would lose by waiting, with the later room at its price."""
    window = room.shape[1]
    years = np.full(len(loss), window)
    for year in range(window):
        if not len(left := np.flatnonzero((years == window) & is_open[:, year:-1].any(axis=1))):
            break
        own, size, can = loss[left, year:], sizes[:, left], is_open[left, year:]
        can[:, -1] = True
        prices = np.pad(_programme(own, can, size, room[:, year:])[1], ((0, 0), (0, 1)))
        waiting = np.where(can, own + size.T @ prices, np.inf)[:, 1:].min(axis=1)
        gain = (waiting - own[:, 0]) * can[:, 0]
        now_or_later = np.column_stack([-1e4 * gain / (gain.max() or 1), np.zeros(len(left))])
        choices = np.column_stack([can[:, 0], can[:, -1]])
        years[left[_programme(now_or_later, choices, size, room[:, [year]], is_whole=True)[0] == 0]] = year
    return years


def _usable(limit: Floats, size: Floats) -> Floats:
    """Digs of one size leave the rest of a year's limit unused."""
    if np.ptp(size) or not size[0]:
        return np.maximum(limit, 0)
    return np.floor(np.maximum(limit, 0) / size[0] + 1e-9) * size[0]


def _contenders(loss: Floats, is_open: np.ndarray, sizes: Floats, room: Floats) -> Indices:
    """The digs that are among the best for some year. There are enough of them to fill every year twice."""
    most = np.min(room.sum(axis=1) / np.maximum(sizes.min(axis=1), 1e-9))
    gain = np.where(is_open, loss[:, -1:] - loss, -1)[:, :-1]
    best = [
        np.argsort(-gain / np.maximum(size, 1e-9)[:, None], axis=0, kind="stable")[: int(2 * most) + 50]
        for size in sizes
    ]
    return np.unique(best)
