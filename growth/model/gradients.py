"""How each defect's likelihood changes with the line's parameters, and with a shift at its own place.

Each gradient is the posterior mean of the gradient that would hold if the true depth and rate were known.
"""

import numpy as np

from ...core.arrays import Floats
from .fitting import Values
from .neighbours import Evidence
from .population import population_gradients
from .posterior import Model, Posterior
from .tools import ROOT_TWO_PI, bias_share


def likelihood(model: Model, values: Values) -> tuple[float, Values]:
    """The log likelihood of all defects, and by parameter the gradient of each defect's."""
    runs = model.earlier_runs(values)
    rules = [run.chain_rule() for run in runs]

    def of_block(block: Posterior) -> tuple[float, Values]:
        # By defect, run and parameter, as in `EarlierRun.chain_rule`.
        terms, by_boxes = np.zeros((len(block.cells), len(runs) + 1, 9)), np.zeros(len(block.cells))
        for number, (run, rule, row) in enumerate(zip(runs, rules, block.distinct_rows, strict=True)):
            others = block.cells.reshape(len(row), -1) / block.by_run[number]
            for table, changes in zip(run.tables[1:], rule, strict=True):
                terms[:, number] += block.trust[number] * ((others * table[row]) @ changes)
            by_boxes += terms[:, number, 8] * np.append(run.distinct.sd_pct * run.distinct.log_boxes, 0)[row]
        terms[:, -1, :5] = _by_latest_tool(block)
        own = slice(len(values["own_log_scatter"]))
        by_tools = {
            "bias": terms[:, :, 0] @ model.biases.patterns,
            "gain": terms[:, :, 1] @ model.biases.gain_patterns,
            "log_scatter": terms[:, :, 2].sum(axis=1),
            "log_rising_scatter": terms[:, :, 3].sum(axis=1),
            "own_log_scatter": terms[:, own, 2],
            "own_log_rising_scatter": terms[:, own, 3],
            "wild_logit": terms[:, :, 4].sum(axis=1),
            "miss_logit": terms[:, :-1, 5],
            "miss_slope": terms[:, :-1, 6],
            "exponent": terms[:, :, 7].sum(axis=1),
            "deepest_of_many": by_boxes,
        }
        by_populations = population_gradients(block.readings, block.neighbours, _by_expectation(block))
        return block.log_likelihood, by_tools | by_populations

    log_likelihoods, blocks = zip(*model.posteriors(values, of_block, runs), strict=True)
    return sum(log_likelihoods), {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def evidence(block: Posterior) -> tuple[Evidence, Evidence]:
    """What each defect says of the depth and of the activity at its place, from a Newton step on its likelihood."""
    prior, centred = block.prior, _beyond_expected(block, block.depth_score) / block.prior.log_depth_sd[:, None]
    squares, usual_share = centred**2, block.mean(block.usual_by_depth)
    prior_variance = np.vecdot(block.usual_depths * block.listed, squares)
    slope = block.mean(block.usual_by_depth, centred)
    precision = usual_share * prior_variance - block.mean(block.usual_by_depth, squares) + slope**2
    depths = _as_evidence(prior.depth_shift, slope, precision)

    first, second = _rate_scores(block)
    slope = block.mean(first) / prior.log_rate_sd
    precision = (usual_share - block.mean(second)) / prior.log_rate_sd**2 + slope**2
    return depths, _as_evidence(prior.activity, slope, precision)


def _as_evidence(shift: Floats, slope: Floats, precision: Floats) -> Evidence:
    """A defect that is torn between two explanations has a precision below 0, and is given none."""
    precision = np.maximum(precision, 0)
    return Evidence(precision * shift + slope, precision)


def _by_expectation(block: Posterior) -> Values:
    prior, usual, (first, second) = block.prior, block.usual_by_depth, _rate_scores(block)
    return {
        "log_depth": block.mean(usual * _beyond_expected(block, block.depth_score)) / prior.log_depth_sd,
        "log_depth_sd": block.mean(usual * _beyond_expected(block, block.depth_score**2)),
        "log_rate": block.mean(first) / prior.log_rate_sd,
        "log_rate_sd": block.mean(second - usual),
        "rate_by_depth": block.mean(first * block.depth_from_usual) / prior.log_rate_sd,
        "outlier_logit": 1 - block.mean(usual) - block.outlier_share,
    }


def _by_latest_tool(block: Posterior) -> Floats:
    usual_share = block.mean(block.usual_by_depth)[:, None]
    prior = usual_share * block.usual_depths + (1 - usual_share) * block.outlier_depths
    posterior = block.by_depth / block.total[:, None]
    by_reading, by_listing = block.latest_derivatives
    by_mean, by_error, by_wild = posterior * by_reading - prior * by_listing
    depth_pct = block.grid.depth_pct
    fixed_share = (block.tool.scatter / block.tool.error_factor(depth_pct)) ** 2
    return np.column_stack(
        [
            by_mean @ bias_share(depth_pct),
            by_mean @ depth_pct,
            by_error @ fixed_share,
            by_error @ (1 - fixed_share),
            by_wild.sum(1),
        ]
    )


def _beyond_expected(block: Posterior, by_depth: Floats) -> Floats:
    """Less what the prior expects of a usual defect that is listed."""
    return by_depth - np.vecdot(block.usual_depths * block.listed, by_depth)[:, None]


def _rate_scores(block: Posterior) -> tuple[Floats, Floats]:
    """For each depth, the weight of a usual defect times the mean of its rate's normal score, and of its square."""
    weight, first, second = block.log_rate_moments
    sd, mean, edge = block.prior.log_rate_sd[:, None], block.mean_score, block.dormant_score
    at_edge = block.dormant_front * np.exp(-0.5 * edge**2) * (1 / ROOT_TWO_PI)
    first = first * (1 / sd)
    centred = first - mean * weight
    return centred - at_edge, second * sd**-2 - mean * (first + centred) + block.dormant - edge * at_edge
