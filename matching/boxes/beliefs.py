"""The probability of each link, given that boxes compete for each other, by belief propagation.

A box has at most one partner: a twin, which is the same corrosion drawn alike, or a larger host that it lies in. It can
also host any number of smaller guests. Links thus lead from small to large, and dense corrosion cannot form chains.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.compiled import compiled

ALONE, TWIN, GUEST, HOST = range(4)
_LARGEST_LOG, _LARGEST_PRODUCT = 200.0, 1e100
_SETTLED_ODDS = 1e12
_LIKELY = 0.5


@dataclass(frozen=True)
class Odds:
    """The boxes of both runs are numbered as one list. Each pair has a `small` and a `large` box.

    `twin` and `guest` are each pair's odds against both boxes being alone; the latter for each guest expected.
    A box with no partner is a host with the odds `host`, and then expects `guests`. One with a partner expects
    `extra_guests`. A box that `is_settled` has its partner elsewhere. `dwarfs` is how surely the large box is too large
    to be the same pit, and `covers` how surely the small one lies within it.
    """

    small: Indices
    large: Indices
    twin: Floats
    guest: Floats
    host: Floats
    guests: Floats
    extra_guests: Floats
    is_settled: Mask
    dwarfs: Floats
    covers: Floats


@dataclass(frozen=True)
class Beliefs:
    """For each pair, the probability that its boxes are twins, and that they are guest and host.

    `roles` has each box's probability of being ALONE, a TWIN, a GUEST, or a HOST with no partner.
    """

    twin: Floats
    guest: Floats
    extra_guest: Floats
    roles: Floats

    @property
    def link(self) -> Floats:
        return self.twin + self.guest


def propagate(odds: Odds, rounds: int) -> Beliefs:
    """Each round tells every pair how free its two boxes are, once their other pairs have been weighed."""
    small, large, count = odds.small, odds.large, len(odds.host)
    # The number of a host's guests is Poisson, and at least 1.
    log_host = np.log(odds.host) - odds.guests - np.log(-np.expm1(-odds.guests))
    of_pairs, of_boxes = np.zeros((7, len(small))), np.zeros((7, count))
    as_guests = odds.guests[large] * odds.guest, odds.extra_guests[large] * odds.guest
    of_states = np.exp(odds.extra_guests), np.exp(log_host), odds.extra_guests + log_host
    _pass_messages(
        of_pairs,
        of_boxes,
        small,
        large,
        odds.twin,
        *as_guests,
        *of_states,
        np.where(odds.is_settled, _SETTLED_ODDS, 0.0),
        rounds,
    )
    (small_is_free, twin, guest, extra), (alone, hosts) = of_pairs[:4], of_boxes[:2]
    offers = twin + guest
    share = small_is_free / (1 + offers * small_is_free)
    twin, guest = twin * share, guest * share
    as_twin = np.bincount(small, twin, count) + np.bincount(large, twin, count)
    as_guest = np.bincount(small, guest, count)
    rest = np.maximum(1 - as_twin - as_guest, 0) / (alone + hosts + 1e-100)
    return Beliefs(twin, guest, extra * share, np.array([rest * alone, as_twin, as_guest, rest * hosts]))


@compiled
def _pass_messages(
    of_pairs: Floats,
    of_boxes: Floats,
    small: Indices,
    large: Indices,
    twin_odds: Floats,
    many: Floats,
    few: Floats,
    unclaimed: Floats,
    host: Floats,
    log_unclaimed_host: Floats,
    settled: Floats,
    rounds: int,
) -> None:
    """Works in the rows of its first two arguments, which begin as 0. A box's states are weighed against its having a
    partner of odds 1. `many` and `few` are a pair's odds as the guest of a box without a partner, and of one with."""
    small_is_free, twin, guest, extra = of_pairs[0], of_pairs[1], of_pairs[2], of_pairs[3]
    as_extra, as_host, bids = of_pairs[4], of_pairs[5], of_pairs[6]
    alone, hosts, hosting, log_hosting = of_boxes[0], of_boxes[1], of_boxes[2], of_boxes[3]
    bidden, offered, offered_before = of_boxes[4], of_boxes[5], of_boxes[6]
    for pair in range(len(small)):
        small_is_free[pair] = 1.0
    for _ in range(rounds):
        for box in range(len(host)):
            alone[box], hosting[box], log_hosting[box], bidden[box] = unclaimed[box], 1.0, 0.0, 0.0
            offered_before[box], offered[box] = offered[box], 0.0
        for pair in range(len(small)):
            end, free = np.uintp(large[pair]), small_is_free[pair]
            as_extra[pair] = 1 + few[pair] * free
            per_extra = 1 / as_extra[pair]
            as_host[pair], bids[pair] = (1 + many[pair] * free) * per_extra, twin_odds[pair] * free * per_extra
            alone[end] *= per_extra
            bidden[end] += bids[pair]
            hosting[end] *= as_host[pair]
            # Logarithms are slow, so only a host of very many guests has one.
            if not 1 / _LARGEST_PRODUCT < hosting[end] < _LARGEST_PRODUCT:
                log_hosting[end], hosting[end] = log_hosting[end] + np.log(hosting[end]), 1.0
        for box in range(len(host)):
            if log_hosting[box] == 0:
                hosting[box] = min(hosting[box] * unclaimed[box] * host[box], np.exp(_LARGEST_LOG))
            else:
                log_hosting[box] += log_unclaimed_host[box] + np.log(hosting[box])
                hosting[box] = np.exp(min(log_hosting[box], _LARGEST_LOG))
            hosts[box] = max(hosting[box] - alone[box] * host[box], 0.0)
            bidden[box] += settled[box]
        for pair in range(len(small)):
            end = np.uintp(large[pair])
            rivals = max(bidden[end] + offered_before[end] - bids[pair], 0.0)
            hosting_others, alone_but_for = hosting[end] / as_host[pair], alone[end] * as_extra[pair]
            per_taken = 1 / (alone_but_for + max(hosting_others - alone_but_for * host[end], 0.0) + rivals)
            twin[pair], extra[pair] = twin_odds[pair] * per_taken, few[pair] * rivals * per_taken
            guest[pair] = many[pair] * hosting_others * per_taken + extra[pair]
            offered[np.uintp(small[pair])] += twin[pair] + guest[pair]
        for pair in range(len(small)):
            end = np.uintp(small[pair])
            others = max(bidden[end] + offered[end] - (twin[pair] + guest[pair]), 0.0)
            small_is_free[pair] = 1 / (alone[end] + hosts[end] + others + 1e-100)


def confidence(odds: Odds, beliefs: Beliefs) -> Floats:
    """Each link's probability."""
    return np.minimum(beliefs.link + _taken_in(odds, beliefs), _not_traded(odds, beliefs))


def _taken_in(odds: Odds, beliefs: Beliefs) -> Floats:
    """A pit with no partner that lies within a cluster's box is part of it, however common lone pits are nearby."""
    small, large, count = odds.small, odds.large, len(odds.host)
    as_alike = beliefs.twin * (1 - odds.dwarfs)
    is_one_pit = np.maximum(np.bincount(large, as_alike, count) + np.bincount(small, as_alike, count), odds.is_settled)
    is_cluster = np.maximum(beliefs.roles[HOST, large], odds.dwarfs * (1 - is_one_pit[large]))
    claim = is_cluster * odds.covers
    return beliefs.roles[ALONE, small] * claim / np.maximum(np.bincount(small, claim, count)[small], 1)


def _not_traded(odds: Odds, beliefs: Beliefs) -> Floats:
    """The chance that a pair of twins should not trade partners with another. Propagation is too sure of that."""
    small, large, count = odds.small, odds.large, len(odds.host)
    first, second = np.minimum(small, large), np.maximum(small, large)
    chosen = np.flatnonzero(beliefs.twin > _LIKELY)
    pair_of = np.full(count, -1)
    pair_of[first[chosen]] = pair_of[second[chosen]] = chosen
    crossing = np.flatnonzero((pair_of[first] >= 0) & (pair_of[second] >= 0) & (pair_of[first] != pair_of[second]))
    one, other = pair_of[first[crossing]], pair_of[second[crossing]]
    keys, wanted = first * count + second, first[other] * count + second[one]
    back = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    trade = (keys[back] == wanted) * odds.twin[crossing] * odds.twin[back] / (odds.twin[one] * odds.twin[other])
    return 1 / (1 + np.bincount(one, trade, len(keys)))
