"""The probability of each link, given that boxes compete for each other, by belief propagation.

A box has at most one partner: a twin, which is the same corrosion drawn alike, or a larger host that it lies in. It can
also host any number of smaller guests. Links thus lead from small to large, and dense corrosion cannot form chains.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Indices, Mask

ALONE, TWIN, GUEST, HOST = range(4)
_LARGEST_LOG = 200.0
_SETTLED_ODDS = 1e12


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
    many, few = odds.guests[large], odds.extra_guests[large]
    # The number of a host's guests is Poisson, and at least 1.
    log_host = np.log(odds.host) - odds.guests - np.log(-np.expm1(-odds.guests))
    settled = _SETTLED_ODDS * odds.is_settled
    small_is_free = np.ones(len(small))
    offers = np.zeros(len(small))
    for _ in range(rounds):
        as_host, as_extra = 1 + many * odds.guest * small_is_free, 1 + few * odds.guest * small_is_free
        # A box's states are weighed against its having a partner of odds 1.
        log_alone = odds.extra_guests - np.bincount(large, np.log(as_extra), count)
        log_hosting = log_alone + log_host + np.bincount(large, np.log(as_host), count)
        alone, hosting = np.exp(log_alone), np.exp(np.minimum(log_hosting, _LARGEST_LOG))
        no_guests = alone * np.exp(log_host)
        bids = odds.twin * small_is_free / as_extra
        partnered = settled + np.bincount(large, bids, count)
        rivals = np.maximum((partnered + np.bincount(small, offers, count))[large] - bids, 0)
        hosting_others = hosting[large] * as_extra / as_host
        taken = alone[large] * as_extra + np.maximum(hosting_others - no_guests[large] * as_extra, 0) + rivals
        twin, extra = odds.twin / taken, odds.guest * few * rivals / taken
        guest = odds.guest * many * hosting_others / taken + extra
        offers = twin + guest
        partnered += np.bincount(small, offers, count)
        hosts = np.maximum(hosting - no_guests, 0)
        small_is_free = 1 / ((alone + hosts)[small] + np.maximum(partnered[small] - offers, 0) + 1e-100)
    share = small_is_free / (1 + offers * small_is_free)
    twin, guest = twin * share, guest * share
    as_twin = np.bincount(small, twin, count) + np.bincount(large, twin, count)
    as_guest = np.bincount(small, guest, count)
    rest = np.maximum(1 - as_twin - as_guest, 0) / (alone + hosts + 1e-100)
    return Beliefs(twin, guest, extra * share, np.array([rest * alone, as_twin, as_guest, rest * hosts]))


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
    chosen = np.flatnonzero(beliefs.twin > 0.5)
    pair_of = np.full(count, -1)
    pair_of[first[chosen]] = pair_of[second[chosen]] = chosen
    crossing = np.flatnonzero((pair_of[first] >= 0) & (pair_of[second] >= 0) & (pair_of[first] != pair_of[second]))
    one, other = pair_of[first[crossing]], pair_of[second[crossing]]
    keys, wanted = first * count + second, first[other] * count + second[one]
    back = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    trade = (keys[back] == wanted) * odds.twin[crossing] * odds.twin[back] / (odds.twin[one] * odds.twin[other])
    return 1 / (1 + np.bincount(one, trade, len(keys)))
