"""The baseline does the same work as the simulator. Nothing here is timed."""

import numpy as np
import pytest
from master_equation import FALSE_ALARM, p_value
from scipy import stats

import zrplib as zrp
from benchmarks import small_runs, sum_tree
from benchmarks.cases import Case
from benchmarks.timing import Row


@pytest.mark.slow
@pytest.mark.skipif(sum_tree.compiler() is None, reason="needs a C compiler")
@pytest.mark.parametrize("variant", sum_tree.VARIANTS)
@pytest.mark.parametrize("lattice", [zrp.Ring(11), zrp.Network.grid((3, 4))])
def test_the_sum_tree_spreads_free_walkers_by_the_exact_law_and_clock(variant, lattice):
    scale, walkers = np.linspace(1, 3, lattice.sites), 2000 * lattice.sites
    law = 1 / scale / np.sum(1 / scale)
    initial = np.random.default_rng(1).multinomial(walkers, law)
    hops = 100 * walkers
    time, final = sum_tree.SumTree(Case(lambda n: n, lattice, initial, scale), variant).run(hops)
    assert not np.array_equal(initial, final) and p_value(final, law) > FALSE_ALARM
    # Each hop's wait is a sum over sites; its slow fluctuations add less than its own variance.
    expected = hops / (walkers * np.sum(law * scale * lattice.out_weight))
    assert abs(time / expected - 1) < stats.norm.isf(FALSE_ALARM / 2) * (2 / hops) ** 0.5


@pytest.mark.slow
def test_the_hand_written_loop_runs_the_same_small_system():
    ours, theirs = small_runs.by_zrplib(500), small_runs.by_hand(500, np.random.default_rng(1))
    assert (theirs[:, 0] == 500).all()
    for time in (1, 50):
        assert stats.ttest_ind(ours[:, time], theirs[:, time]).pvalue > FALSE_ALARM


def test_a_missed_target_is_reported():
    assert Row("x", 24.9, "times", at_least=25).verdict() == "≥ 25: MISSED"
    assert Row("x", 1.0, "times", at_most=1.1).verdict() == "≤ 1.1: met"
