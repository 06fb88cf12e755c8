import math

import numpy as np
import pytest
from scipy.special import zeta

import zrplib as zrp

pytestmark = pytest.mark.filterwarnings("error")
TABLE = [0, *np.linspace(1, 3, 100), *np.linspace(2.99, 1, 100)]


@pytest.mark.slow
@pytest.mark.parametrize("b", [2.01, 2.1, 2.5, 3, 4, 7.5, 40, 625])
@pytest.mark.parametrize("beta", [1, 0.003])
def test_power_law_tail_is_summed_to_infinity(b, beta):
    assert zrp.critical_density(lambda n: beta * (1 + b / n)) == pytest.approx(
        1 / (b - 2), rel=1e-6
    )


def test_a_sum_cut_at_a_million_would_miss_the_tail():
    n = np.arange(10**6)
    w = np.cumprod(np.append(1, 1 / (1 + 2.1 / n[1:])))
    assert n @ w / w.sum() < 0.8 * zrp.critical_density(lambda n: 1 + 2.1 / n)


def test_power_law_with_corrections():
    # The weights are 1/(n + 1)**3.5, so the density is a ratio of zeta functions.
    found = zrp.critical_density(lambda n: (1 + 1 / n) ** 3.5)
    assert found == pytest.approx(zeta(2.5) / zeta(3.5) - 1, rel=1e-9)


@pytest.mark.parametrize(
    ("rate", "beta"),
    [
        (lambda n: 1 + 0.5 / math.sqrt(n), 1),
        (zrp.Saturating(2.5, 0.01, 50, alpha=1), 2.5 * math.exp(-math.pi / 4)),
    ],
)
def test_fast_tails_against_a_plain_sum(rate, beta):
    w = np.cumprod([1] + [beta / rate(n) for n in range(1, 20_000)])
    assert zrp.critical_density(rate) == pytest.approx(np.arange(w.size) @ w / w.sum(), rel=1e-10)


@pytest.mark.parametrize(
    "rate",
    [
        lambda n: 1 / n,
        lambda n: n**-0.01,
        lambda n: 1 / math.log(1 + n),
        lambda n: math.exp(-n),
        lambda n: n**2 * np.exp(-(n**2) / 1e4),
    ],
)
def test_a_rate_that_decays_to_zero_always_condenses(rate):
    assert zrp.critical_density(rate) == 0


@pytest.mark.parametrize(
    "rate",
    [
        lambda n: 1,
        lambda n: n,
        lambda n: 2**n,
        lambda n: 1 + 1 / 2**n,
        lambda n: 1 + n % 2,
        lambda n: math.log(1 + n),
        lambda n: n / (1 + n),
        lambda n: n**2 / np.sqrt(1 + n**4),
        lambda n: 1 + 1.9 / n,
        lambda n: 1 + 2 / n,
        lambda n: 1 + 2 / n + 50 / n**2,
        lambda n: 1 + 1e7 / n**2,
        lambda n: TABLE[min(n, 200)],
        zrp.Saturating(2.5, 0.06, 50),
        zrp.Saturating(2.5, 0.01, 250, alpha=0.999),
    ],
)
def test_all_other_rates_never_condense(rate):
    assert zrp.critical_density(rate) == math.inf


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (lambda n: abs(n - 3), "vanishes .* at n = 3"),
        (lambda n: max(100 - n, 0), "vanishes .* at n = 100"),
        (lambda n: 5.5 - n, "n = 6 is negative"),
        (lambda n: 1 + 1 / math.log(1 + n), "too slowly"),
        (lambda n: TABLE[n], "no valid value at very large"),
        (lambda n: 1 + 0.01 / n**0.9, "neither negligible nor yet a power law"),
    ],
)
def test_rates_without_an_answer_say_why(rate, message):
    with pytest.raises(ValueError, match=message):
        zrp.critical_density(rate)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        (lambda n: n, None),
        (lambda n: 1, None),
        (lambda n: 1 + 3 / n, (1, math.inf)),
        (lambda n: n * math.exp(-n / 40), (40, math.inf)),
        (lambda n: n + 1e10 / n, (1, 1e5)),
        (lambda n: 1 + 1 / min(n, 5) + max(n - 300, 0), (1, 5)),
        (lambda n: TABLE[min(n, 200)], (100, math.inf)),
        (lambda n: [1, 3, 2, 1][n] if n < 4 else n, (1, 3)),
    ],
)
def test_spinodal_of_any_rate(rate, expected):
    assert zrp.spinodal(rate) == expected


def test_several_falling_ranges_are_not_passed_off_as_one():
    with pytest.raises(ValueError, match="2 separate ranges"):
        zrp.spinodal(lambda n: n + 20 * (n == 3) + 20 * (n == 9))


@pytest.mark.parametrize("function", [zrp.spinodal, zrp.critical_density])
def test_a_rate_for_each_site_is_refused(function):
    with pytest.raises(TypeError, match="identical sites"):
        function([lambda n: n, lambda n: 2 * n])
