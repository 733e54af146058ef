import numpy as np
import pytest

from pigtrail.matching import pair_welds
from tests.simulator import simulate_line


def welds_m(seed=0, joint_sd_m=0.4, joints=400):
    return simulate_line(seed, joints=joints, defects=1, joint_sd_m=joint_sd_m).welds_m


def measured(true_m, seed, scale=1.0, start_m=0.0, missed_share=0.0):
    """The numbers of the welds that a run lists, and its distances for them."""
    rng = np.random.default_rng(seed)
    listed = np.flatnonzero(rng.random(len(true_m)) >= missed_share)
    return listed, (start_m + scale * true_m + np.cumsum(rng.normal(0, 0.03, len(true_m))))[listed]


@pytest.mark.parametrize("joint_sd_m", [0.03, 0.4, 1.5])
@pytest.mark.parametrize("scale", [0.996, 1.025])
def test_welds_pair_despite_drift_another_start_and_missed_welds(joint_sd_m, scale):
    true_m = welds_m(joint_sd_m=joint_sd_m)
    (earlier, earlier_m), (later, later_m) = measured(true_m, 1, 1, 0, 0.01), measured(true_m, 2, scale, 500, 0.01)
    pairs = pair_welds(earlier_m, later_m)
    assert pairs.is_proven
    assert earlier[pairs.earlier].tolist() == later[pairs.later].tolist() == np.intersect1d(earlier, later).tolist()


def test_a_run_over_part_of_the_line_finds_its_place():
    pairs = pair_welds(welds_m(), measured(welds_m()[150:250], 1, start_m=-1700)[1])
    assert pairs.earlier.tolist() == list(range(150, 250))


def test_pairing_resumes_after_a_reroute():
    true_m = welds_m()
    rerouted_m = np.concatenate([true_m[:200], true_m[199] + [7, 15, 26, 33, 47], true_m[201:] + 55])
    pairs = pair_welds(true_m, rerouted_m)
    assert pairs.earlier.tolist() == [*range(200), *range(201, 401)]
    assert pairs.to_later_m([100.0, true_m[300] + 2]) == pytest.approx([100.0, true_m[300] + 57])


@pytest.mark.parametrize("joint_sd_m", [0.03, 0.4])
def test_another_line_is_not_forced_to_fit(joint_sd_m):
    assert pair_welds(welds_m(0, joint_sd_m), welds_m(1, joint_sd_m)) is None


def test_joints_all_alike_are_counted_off_and_not_called_proven():
    true_m = welds_m(joint_sd_m=0)
    pairs = pair_welds(measured(true_m, 1)[1], measured(true_m, 2, start_m=3)[1])
    assert pairs.earlier.tolist() == pairs.later.tolist() == list(range(401))
    assert not pairs.is_proven
