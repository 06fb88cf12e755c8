"""Open boundaries and currents, against the master equation. False alarms: 1e-6 a comparison."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from master_equation import FALSE_ALARM, configurations, generator, p_value
from scipy import linalg, stats

import zrplib as zrp
from zrplib.engine import rate_table, trajectory

SIGMAS = stats.norm.isf(FALSE_ALARM / 2)
B4 = zrp.Condensing(4)


@pytest.fixture(params=[0, math.inf], ids=["uniformised", "rejection-free"])
def either_kernel(request, monkeypatch):
    monkeypatch.setattr(trajectory, "least_acceptance", lambda sites: request.param)


def open_law(rate, network, initial, time, most=11):
    """The law at a time, on all the states with up to `most` particles a site."""
    states = list(itertools.product(range(most + 1), repeat=network.sites))
    index, steps = {n: k for k, n in enumerate(states)}, np.eye(network.sites, dtype=int)
    weights, matrix = network.weights.toarray(), np.zeros((len(states),) * 2)
    for n in states:
        for i in range(network.sites):
            u = rate(n[i]) if n[i] else 0
            moves = [(steps[i], network.arrivals[i]), (-steps[i], network.exits[i] * u)]
            moves += [(steps[j] - steps[i], weights[i, j] * u) for j in range(network.sites)]
            for step, speed in moves:
                if tuple(n + step) in index:
                    matrix[index[n], index[tuple(n + step)]] += speed
    matrix -= np.diag(matrix.sum(axis=1))
    return index, linalg.expm(matrix * time)[index[tuple(initial)]]


def open_p_value(network, simulated=None):
    index, law = open_law(np.sqrt, network, [2, 0], 0.8)
    run = zrp.simulate(np.sqrt, simulated or network, [2, 0], 0.8, seed=1, replicas=3000)
    found = [index[tuple(n)] for n in run["occupancy"].values[:, 0].tolist()]
    return p_value(np.bincount(found, minlength=law.size), law)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_law_of_a_random_open_network(seed, either_kernel):
    rng = np.random.default_rng(seed)
    arrivals, exits = rng.uniform(0.2, 1.5, (2, 2)) * [[1, seed % 2], [seed // 2, 1]]
    network = zrp.Network(rng.uniform(0, 2, (2, 2)), arrivals=arrivals, exits=exits)
    assert open_p_value(network) > FALSE_ALARM


def test_a_reservoir_that_runs_dry_is_caught(monkeypatch):
    monkeypatch.setattr(rate_table, "RESERVOIR", 1)
    monkeypatch.setattr(rate_table.RateTable, "_stops", lambda *_: [rate_table.LONGEST_ROW])
    assert open_p_value(zrp.Network.chain(2, arrivals=1, exits=0.2)) < FALSE_ALARM


def test_the_reservoir_neither_runs_dry_nor_fills_up(either_kernel):
    """One site is fed faster than it empties, and grows for ever. Another only drains."""
    network = zrp.Network(np.zeros((2, 2)), arrivals=[3, 0], exits=[1, 2])
    bonds, time = [(None, 0), (1, None)], 2e4
    run = zrp.simulate(lambda n: 1, network, [50, 10**5], time, seed=2, currents=bonds)
    fed, drained = run["occupancy"].values[0]
    assert abs(fed - 50 - 2 * time) < SIGMAS * math.sqrt(4 * time)
    assert abs(10**5 - drained - 2 * time) < SIGMAS * math.sqrt(2 * time)
    assert run["current"].values.tolist() == [[fed - 50, 10**5 - drained]]
    only_exits = zrp.Network.chain(3, exits=(0, 1))
    assert zrp.simulate(np.sqrt, only_exits, [5000, 0, 0], 1e300)["occupancy"].sum() == 0


@pytest.mark.slow
def test_a_fed_chain_has_the_exact_current_and_ends():
    chain = zrp.Network.chain(10, arrivals=(0.8, 0.2), exits=1)
    times = np.arange(2000, 42_001, 20)
    run = zrp.simulate(B4, chain, [0] * 10, times, seed=3, replicas=100, currents=[(4, 5)])
    current = (run["current"][:, -1, 0] - run["current"][:, 0, 0]) / 40_000
    first, last = run["occupancy"].mean("time").sel(site=[0, 9]).T
    for values, exact in ((current, 0.6 / 11), (first, 0.246216), (last, 0.058018)):
        assert stats.ttest_1samp(values, exact).pvalue > FALSE_ALARM
        assert stats.sem(values) < 0.02 * exact


@pytest.mark.slow
def test_a_bonds_current_has_the_exact_mean_and_variance(either_kernel):
    ring, states = zrp.Ring(4, right=0.75, left=0.25), configurations(4, 6)
    weights = ring.weights.toarray()

    def growth(s):
        """The leading eigenvalue of the generator, tilted by the hops between sites 0 and 1."""
        tilted = weights.copy()
        tilted[0, 1], tilted[1, 0] = weights[0, 1] * np.exp(s), weights[1, 0] * np.exp(-s)
        plain, matrix = (generator([B4] * 4, w, states) for w in (weights, tilted))
        np.fill_diagonal(matrix, plain.diagonal())
        return linalg.eigvals(matrix).real.max()

    mean = (growth(1e-3) - growth(-1e-3)) / 2e-3
    variance = (growth(1e-3) + growth(-1e-3)) / 1e-6
    assert (mean, variance) == pytest.approx((0.784118, 0.61931), rel=1e-4)
    span, count = 1000, 2000
    times = span * np.arange(1, count + 2)
    run = zrp.simulate(B4, ring, [6, 0, 0, 0], times, seed=4, currents=[(0, 1)], record={})
    net = np.diff(run["current"].values[:, 0])
    assert abs(net.mean() / span - mean) < SIGMAS * math.sqrt(variance / span / count)
    assert abs(net.var() / span / variance - 1) < SIGMAS * math.sqrt(2 / count)


WEIGHTS = np.random.default_rng(1).uniform(0, 2, (4, 4))
LATTICES = [
    zrp.Ring(2),
    zrp.Ring(2, right=2),
    zrp.Ring(3, left=0),
    zrp.Ring(5),
    zrp.Ring(6, left=0.3),
    zrp.Network.grid((2, 3)),
    zrp.Network.complete(4),
    zrp.Network(WEIGHTS),
    zrp.Network(WEIGHTS, arrivals=[1, 0, 0, 2], exits=[0, 1, 0, 1]),
]


@pytest.mark.parametrize("lattice", LATTICES, ids=repr)
def test_currents_account_for_every_particle_on_the_same_trajectory(lattice, either_kernel):
    joined = (lattice.weights + lattice.weights.T).toarray()
    bonds = [tuple(pair) for pair in np.argwhere(np.triu(joined)).tolist()]
    bonds += [(None, i) for i in np.flatnonzero(lattice.arrivals + lattice.exits).tolist()]
    arguments = np.sqrt, lattice, [9] * lattice.sites, [0, 0.5, 3, 3000]
    run = zrp.simulate(*arguments, seed=5, replicas=2, currents=bonds)
    plain = zrp.simulate(*arguments, seed=5, replicas=2)
    xr.testing.assert_equal(run[["occupancy", "hops"]], plain[["occupancy", "hops"]])
    gain = (run["target"] == run["site"]).astype(int) - (run["source"] == run["site"])
    assert (9 + (gain * run["current"]).sum("bond") == run["occupancy"]).all()


@pytest.mark.parametrize("lattice", [zrp.Ring(5000), zrp.Network.grid((50, 100))], ids=repr)
def test_a_few_bonds_among_many_have_the_currents_that_counting_all_gives(lattice):
    def currents(bonds):
        run = zrp.simulate(np.sqrt, lattice, [9] * 5000, [1, 300], seed=7, currents=bonds)
        return run["current"].values[:, :2]

    many = [(4201, 4200), *((site, site + 1) for site in range(0, 5000, 4))]
    assert np.array_equal(currents(many[:2]), currents(many)) and currents(many[:2])[-1].all()


def test_currents_round_a_loop_are_counted_too(either_kernel):
    """Conservation cannot see them. On a one-way ring the currents add up to the hops."""
    bonds = [(0, 1), (1, 2), (2, 0), (0, 2)]
    for lattice in (zrp.Ring(3, left=0), zrp.Network(np.roll(np.eye(3), 1, axis=1))):
        run = zrp.simulate(np.sqrt, lattice, [3, 0, 0], 500, seed=6, currents=bonds).isel(time=0)
        assert run["current"][:3].sum() == run["hops"] > 100
        assert run["current"][3] == -run["current"][2]


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=6)
@given(st.sampled_from(LATTICES), st.floats(0, 9e4), st.integers(0, 2**64))
def test_currents_and_boundaries_carry_on_across_a_resume(tmp_path_factory, lattice, pause, seed):
    def until(times):
        start = [3] * lattice.sites
        return zrp.simulate(
            zrp.Saturating(1, 0, 1), lattice, start, times, seed=seed, currents=[(1, 0)]
        )

    path = tmp_path_factory.mktemp("run") / "run.nc"
    zrp.save(until([pause]), path)
    xr.testing.assert_identical(zrp.resume(zrp.load(path), 1e5), until([pause, 1e5]))


def test_currents_go_by_node():
    network = zrp.Network(nx.DiGraph([(2, 1), (1, 0)]), exits={0: 1})
    run = zrp.simulate(np.sqrt, network, {1: 4}, 1e9, currents=[(2, 1), (1, 0), (0, None)])
    assert run["current"].values.tolist() == [[0, 4, 4]]
    assert (run["source"].values.tolist(), run["target"].values.tolist()) == ([0, 1, 2], [1, 2, -1])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"currents": (0, 1)}, TypeError, "pairs of sites"),
        ({"currents": [(0, 1, 2)]}, TypeError, "pairs of sites"),
        ({"currents": [(0, 2)]}, ValueError, r"\(0, 2\), but no particle can pass"),
        ({"currents": [(1, 1)]}, ValueError, "no particle can pass"),
        ({"currents": [(0, None)]}, ValueError, "no particle can pass"),
        ({"currents": [(4, 5)]}, ValueError, "label 5.*numbered 0 to 4"),
        ({"currents": [(-1, 0)]}, ValueError, "label -1"),
        ({"currents": [(0, 1)], "record": {"current": np.max}}, ValueError, "is taken"),
    ],
)
def test_bad_currents_are_named(options, error, message):
    with pytest.raises(error, match=message):
        zrp.simulate(np.sqrt, zrp.Ring(5), [1] * 5, 1, **options)
