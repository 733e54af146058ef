"""API 1163 level 3: a tool's offset, gain and scatter, from the calls that were dug.

Digs are of the deepest calls, and those are the likeliest to have read too deep. So each measurement is set against
what its call should be expected to hide, given all of the run's calls. How the digs were chosen then does not matter.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special, stats

from ...core.arrays import Floats
from ...core.line.depths import reporting_threshold_pct

_LOG_GAINS, _OFFSETS_PCT, _SCATTERS = np.linspace(-1, 0.8, 73), np.linspace(-15, 15, 21), np.geomspace(0.35, 2.8, 10)
# Most tools are near their specification, and a few are far from it.
_GAIN_PRIOR, _OFFSET_SD_PCT, _LOG_SCATTER_SD = stats.t(3, scale=0.1), 3.0, 0.35
# Real misses have long tails.
_ERROR = stats.t(5, scale=np.sqrt(3 / 5))
_DEPTHS_PCT, _CALLS_PCT = np.arange(0.5, 130), np.arange(0.0, 131)
# The depths that a run would read without scatter are a mixture of these.
_BUMPS = stats.lognorm(0.2, scale=np.geomspace(3, 95, 18)[:, None]).pdf(_DEPTHS_PCT)
_EM_STEPS = 200
# The plan takes half of the estimate from this many pairs. Those of one excavation count as at most so many.
_HALF_PAIRS, _MOST_OF_A_DIG = 5, 3
_CLEAR_SDS, DEEP_CALL_PCT = 1.645, 50.0


def noiseless_pct(calls_pct: Floats, sd_pct: float) -> tuple[Floats, Floats]:
    """By whole call, the mean and variance of what the tool would have read without its scatter.

    The population behind the calls is fitted by EM, allowing for those that fell below the threshold.
    """
    reads = stats.norm.pdf(_CALLS_PCT[:, None], _DEPTHS_PCT, sd_pct) + 1e-200
    by_bump = (reads @ _BUMPS.T) * (
        _CALLS_PCT[:, None] >= min(reporting_threshold_pct(pd.Series(calls_pct)), calls_pct.min()) - 1
    )
    listed = by_bump.sum(axis=0) + 1e-9
    counts, shares = np.bincount(_whole(calls_pct), minlength=len(_CALLS_PCT)), np.full(len(_BUMPS), 1 / len(_BUMPS))
    for _ in range(_EM_STEPS):
        of_call = by_bump / listed * shares + 1e-300
        shares = counts @ (of_call / of_call.sum(axis=1, keepdims=True)) + 1 / len(_BUMPS)
    posterior = reads * (shares / listed @ _BUMPS)
    posterior /= posterior.sum(axis=1, keepdims=True)
    mean_pct = posterior @ _DEPTHS_PCT
    return mean_pct, np.maximum(posterior @ _DEPTHS_PCT**2 - mean_pct**2, 0)


def weight_of(done_dig_ids: pd.Series) -> float:
    count = done_dig_ids.value_counts().clip(upper=_MOST_OF_A_DIG).sum()
    return float(count**2 / (count**2 + _HALF_PAIRS**2))


@dataclass(frozen=True)
class Calibration:
    """True depth = `mean` @ (1, noiseless call), with that `covariance`. The plan takes `weight` of the correction.

    `scatter` is over the stated error, and `noiseless_pct` is by whole call.
    """

    mean: Floats
    covariance: Floats
    scatter: float
    weight: float
    noiseless_pct: Floats
    estimates: dict[str, float]

    @classmethod
    def of(cls, pairs: pd.DataFrame, calls_pct: Floats, weight: float) -> Self:
        """`pairs` have `call_pct`, `depth_sd_pct`, `found_at_run_pct`, `found_sd_pct` and `is_recoat_check`."""
        gain, offset = np.exp(_LOG_GAINS)[:, None, None], _OFFSETS_PCT[:, None]
        call, found, found_sd = (pairs[name].to_numpy() for name in ("call_pct", "found_at_run_pct", "found_sd_pct"))
        sd_pct, is_check = (
            float(np.nan_to_num(pairs["depth_sd_pct"].median(), nan=1.0)),
            pairs["is_recoat_check"].to_numpy(),
        )
        log_p, tables = np.zeros((len(_SCATTERS), len(_LOG_GAINS), len(_OFFSETS_PCT))), []
        for place, scatter in enumerate(_SCATTERS):
            tables.append(table := noiseless_pct(calls_pct, max(scatter * sd_pct, 1.0)))
            # A recoated defect was not chosen for this call, so the call itself is the observation.
            centre = np.where(is_check, call, table[0][_whole(call)])
            spread = np.sqrt(
                np.where(is_check, (scatter * sd_pct) ** 2, table[1][_whole(call)]) + (gain * found_sd) ** 2
            )
            z = (offset + gain * found - centre) / spread
            log_p[place] = (_ERROR.logpdf(z) - np.log(spread) + np.log(gain) * ~is_check).sum(axis=-1)
        log_p += _GAIN_PRIOR.logpdf(_LOG_GAINS)[:, None] - (_OFFSETS_PCT / _OFFSET_SD_PCT) ** 2 / 2
        shares = special.softmax(log_p - (np.log(_SCATTERS)[:, None, None] / _LOG_SCATTER_SD) ** 2 / 2)
        by_scatter, by_line = shares.sum(axis=(1, 2)), shares.sum(axis=0).ravel()
        gains, offsets = (values.ravel() for values in np.meshgrid(np.exp(_LOG_GAINS), _OFFSETS_PCT, indexing="ij"))
        inverse, scatter = np.array([-offsets / gains, 1 / gains]), float(by_scatter @ _SCATTERS)
        sds = np.sqrt(np.cov([offsets, gains], aweights=by_line, ddof=0).diagonal())
        estimates = {"offset_pct": by_line @ offsets, "offset_sd_pct": sds[0], "gain": by_line @ gains}
        estimates |= {"gain_sd": sds[1], "scatter_pct": scatter * sd_pct}
        noiseless = by_scatter @ np.array([table[0] for table in tables])
        return cls(inverse @ by_line, np.cov(inverse, aweights=by_line, ddof=0), scatter, weight, noiseless, estimates)

    def correction_pct(self, call_pct: Floats | float) -> Floats:
        """What to add to a call, for it to be that of a tool with no offset and a gain of 1."""
        return self.weight * (self.mean[0] + (self.mean[1] - 1) * np.asarray(call_pct))

    def correction_sd_pct(self, call_pct: Floats | float) -> Floats:
        """The doubt in that. It includes the part that was held back, if that would be deeper."""
        (offset, both), (_, slope) = self.covariance
        held_back = np.maximum(self.mean[0] + (self.mean[1] - 1) * np.asarray(call_pct), 0) ** 2 * (1 - self.weight)
        return np.sqrt(self.weight * np.maximum(offset + 2 * both * call_pct + slope * call_pct**2 + held_back, 0))

    def expected_pct(self, call_pct: Floats) -> Floats:
        """The true depth behind a call, by the regression of the field on the calls."""
        noiseless = call_pct + self.weight * (np.interp(call_pct, _CALLS_PCT, self.noiseless_pct) - call_pct)
        return noiseless + self.correction_pct(noiseless)

    @property
    def error_factor(self) -> float:
        """The error of a corrected call, over the stated error."""
        return float((self.scatter * self.mean[1]) ** self.weight)

    @property
    def is_clearly_shallow(self) -> bool:
        at = np.array([1, DEEP_CALL_PCT])
        return bool(at @ self.mean - DEEP_CALL_PCT > _CLEAR_SDS * np.sqrt(at @ self.covariance @ at))


def scale_of(expected_pct: Floats, found_pct: Floats, sd_pct: Floats) -> float:
    """The factor on expected depths that the measurements bear out, with the prior of a gain."""
    factors = np.exp(_LOG_GAINS)[:, None]
    spread = sd_pct * np.sqrt(factors)
    log_p = (_ERROR.logpdf((found_pct - factors * expected_pct) / spread) - np.log(spread)).sum(axis=1)
    return float(special.softmax(log_p + _GAIN_PRIOR.logpdf(_LOG_GAINS)) @ factors[:, 0])


def _whole(calls_pct: Floats) -> np.ndarray:
    return np.rint(np.clip(calls_pct, 0, _CALLS_PCT[-1])).astype(np.intp)
