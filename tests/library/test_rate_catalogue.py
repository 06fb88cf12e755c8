import dataclasses
import json
import math
import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammaln

import zrplib as zrp

# NumPy numbers among the parameters, since those are what JSON cannot write.
RATES = [
    zrp.Condensing(np.int64(4)),
    zrp.Vanishing(np.float32(0.5)),
    zrp.MultipleCondensates(4, scale=np.int32(50), k=2),
    zrp.Granular(0.1, 0.01),
    zrp.Granular(0.1, 0.01, capacity=np.int64(12), overflow=0.5),
    zrp.Tabulated(np.array([0, 3, 1 / 3, 2]), beyond="constant"),
    zrp.Tabulated([0, 3, 2], beyond="proportional"),
    zrp.Tabulated(np.sqrt(np.arange(61)), beyond="error"),
]
each_rate = pytest.mark.parametrize("rate", RATES, ids=repr)


@pytest.mark.parametrize(
    ("rate", "n", "expected"),
    [
        (zrp.Condensing(3), [1, 2, 1.5], [4, 2.5, 3]),
        (zrp.Vanishing(), [1, 4, 0.5], [1, 0.25, 2]),
        (zrp.Vanishing(0.5), [4, 6.25], [0.5, 0.4]),
        (zrp.MultipleCondensates(4, 100), [1, 20], [5.01, 1.4]),
        (zrp.MultipleCondensates(4, 10, k=3), [20], [9.2]),
        (zrp.Granular(2, 0.01), [10, 20], [200 / math.e, 800 / math.e**4]),
        (zrp.Granular(2, 0.01, 15, 3), [10, 20], [200 / math.e, 800 / math.e**4 + 15]),
        (zrp.Tabulated([0, 3, 2], beyond="constant"), [0.5, 1, 1.5, 2, 9], [1.5, 3, 2.5, 2, 2]),
        (zrp.Tabulated([0, 3, 4], beyond="proportional"), [1, 2, 2.5, 9], [3, 4, 5, 18]),
        (zrp.Tabulated([0, 3, 2], beyond="error"), [1, 2], [3, 2]),
    ],
    ids=repr,
)
def test_formula(rate, n, expected):
    assert rate(n) == pytest.approx(expected, rel=1e-14)


@each_rate
@pytest.mark.filterwarnings("error")
def test_numbers_and_arrays(rate):
    n = np.array([[0, 1], [20, 50]], np.uint8)  # whose squares overflow
    assert isinstance(rate(3), float)
    assert rate(0) == 0
    assert rate(n) == pytest.approx(np.array([[rate(k) for k in row] for row in n.tolist()]))
    assert rate([]).shape == (0,)
    for bad in (-3, math.nan):
        with pytest.raises(ValueError, match=f"n = {bad}"):
            rate([1, bad])


@each_rate
def test_a_rate_is_a_frozen_value(rate):
    rebuilt = type(rate)(**json.loads(json.dumps(dataclasses.asdict(rate), allow_nan=False)))
    assert {rebuilt, pickle.loads(pickle.dumps(rate)), dataclasses.replace(rate)} == {rate}
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(rate, dataclasses.fields(rate)[0].name, 1)


@pytest.mark.slow
@each_rate
def test_a_saved_run_resumes_without_being_given_the_rate(rate, tmp_path):
    model = (rate, zrp.Ring(6), [10] * 6)
    zrp.save(zrp.simulate(*model, [1, 20], seed=3), tmp_path / "run.nc")
    resumed = zrp.resume(zrp.load(tmp_path / "run.nc"), [100])
    whole = zrp.simulate(*model, [1, 20, 100], seed=3)
    assert whole["hops"][2] > whole["hops"][1] > 0
    xr.testing.assert_equal(resumed[["occupancy", "hops"]], whole[["occupancy", "hops"]])


@each_rate
def test_mean_field_takes_each_rate(rate):
    pair = zrp.mean_field.integrate(rate, zrp.Ring(2), [7.5, 0], [1e-5])["density"]
    assert pair[0, 1] == pytest.approx(2e-5 * rate(7.5), rel=1e-3)


@pytest.mark.parametrize(("b", "critical"), [(0, math.inf), (2, math.inf), (2.5, 2), (4, 0.5)])
def test_condensing_has_the_known_critical_density(b, critical):
    assert zrp.critical_density(zrp.Condensing(b)) == pytest.approx(critical, rel=1e-6)


@pytest.mark.parametrize("rate", [zrp.Vanishing(0.5), zrp.Granular(1, 1e-3)], ids=repr)
def test_a_rate_that_decays_to_zero_condenses_at_any_density(rate):
    assert zrp.critical_density(rate) == 0


def test_vanishing_has_factorial_weights():
    n = np.arange(31)
    weights = np.exp(0.5 * (gammaln(n + 1) + gammaln(31 - n)))
    pair = zrp.Canonical(zrp.Vanishing(0.5), sites=2, particles=30)
    assert pair.p == pytest.approx(weights / weights.sum(), rel=1e-9)


@pytest.mark.parametrize(("b", "k"), [(4, 1), (6, 1), (4, 2)])
def test_mesocondensates_tend_to_the_stated_mass(b, k):
    def gap(sites):
        state = zrp.GrandCanonical(zrp.MultipleCondensates(b, sites, k), density=5)
        stated = ((b - 2) * sites**k * math.log(sites)) ** (1 / (k + 1))
        return abs(state.wells[1] / stated - 1)

    assert gap(1e7) < gap(1e5) < 1 / math.log(1e5)  # the corrections are logarithmic


def test_a_granular_flux_falls_from_its_peak_to_the_capacity():
    assert zrp.spinodal(zrp.Granular(0.01, 1 / 50**2, capacity=100, overflow=1)) == (50, 100)
    assert zrp.spinodal(zrp.Granular(0.01, 1 / 50**2)) == (50, math.inf)


@pytest.mark.parametrize(("strength", "clusters"), [(0.9, False), (1.1, True)])
def test_two_compartments_cluster_once_b_rho_squared_passes_one(strength, clusters):
    rate = zrp.Granular(0.01, strength / 50**2)
    left, right = zrp.mean_field.integrate(rate, zrp.Ring(2), [51, 49], [1e3])["density"][0]
    assert (left - right > 2) == clusters


def test_the_rule_past_the_end_sets_the_steady_state():
    n = np.arange(12)
    poisson = zrp.GrandCanonical(zrp.Tabulated([0, 1, 2], beyond="proportional"), density=3)
    geometric = zrp.GrandCanonical(zrp.Tabulated([0, 1], beyond="constant"), density=3)
    assert poisson.p[n] == pytest.approx(np.exp(n * math.log(3) - 3 - gammaln(n + 1)))
    assert geometric.p[n] == pytest.approx(0.25 * 0.75**n)


def test_outgrowing_a_table_is_an_error_only_once_it_happens():
    rate = zrp.Tabulated([0, 1, 1, 1], beyond="error")
    assert zrp.simulate(rate, zrp.Ring(3), [1, 1, 1], [100], seed=1)["hops"][-1] > 0
    with pytest.raises(ValueError, match="n = 4 is past the table's end, 3"):
        zrp.simulate(rate, zrp.Ring(3), [2, 1, 1], [100], seed=1)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    entries=st.lists(st.floats(0, 1e6), min_size=1, max_size=30),
    beyond=st.sampled_from(["constant", "proportional", "error"]),
)
def test_a_table_returns_its_entries_and_keeps_its_own_copy(entries, beyond):
    values = np.array([0, *entries])
    rate = zrp.Tabulated(values, beyond=beyond)
    values += 1
    assert rate(np.arange(1, values.size)).tolist() == entries


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: zrp.Condensing(-1), ValueError, "b must be at least 0"),
        (lambda: zrp.Condensing("4"), TypeError, "b must be a number"),
        (lambda: zrp.Vanishing(0), ValueError, "gamma must be greater than 0"),
        (lambda: zrp.MultipleCondensates(math.nan, 10), ValueError, "b must be finite"),
        (lambda: zrp.MultipleCondensates(4, 0), ValueError, "scale must be greater than 0"),
        (lambda: zrp.MultipleCondensates(4, 10, k=0), ValueError, "k must be greater than 0"),
        (lambda: zrp.Granular(0, 1), ValueError, "a must be greater than 0"),
        (lambda: zrp.Granular(1, -1), ValueError, "b must be at least 0"),
        (lambda: zrp.Granular(1, 1, capacity=9), TypeError, "go together"),
        (lambda: zrp.Granular(1, 1, overflow=1), TypeError, "go together"),
        (lambda: zrp.Granular(1, 1, math.inf, 1), ValueError, "capacity must be finite"),
        (lambda: zrp.Granular(1, 1, 9, 0), ValueError, "overflow must be greater than 0"),
        (lambda: zrp.Tabulated([0, 1]), TypeError, "beyond"),
        (lambda: zrp.Tabulated([0, 1], beyond="linear"), ValueError, "not 'linear'"),
        (lambda: zrp.Tabulated([1, 2], beyond="error"), ValueError, "put a 0 before it"),
        (lambda: zrp.Tabulated([0], beyond="error"), ValueError, r"shape \(1,\)"),
        (lambda: zrp.Tabulated([[0, 1]], beyond="error"), ValueError, r"shape \(1, 2\)"),
        (lambda: zrp.Tabulated([0, -1], beyond="error"), ValueError, r"values\[1\] is -1"),
        (lambda: zrp.Tabulated([0, math.nan], beyond="error"), ValueError, "must be finite"),
        (lambda: zrp.Tabulated({0, 2}, beyond="error"), TypeError, "must hold real numbers"),
    ],
)
def test_bad_parameters(make, error, message):
    with pytest.raises(error, match=message):
        make()
