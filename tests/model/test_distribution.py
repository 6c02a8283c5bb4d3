import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats
from support.effort import either

import gc_backtrader as gcb
from gc_backtrader import gaussian_chain as chain


def mellin(q, x, tail):
    """The density or the tail, by mpmath's quadrature along Re s = 1.5."""
    with mp.workdps(25 + 45 * (q == 2 and x > 10)):

        def integrand(t):
            s = mp.mpc(1.5, t)
            moment = (2 ** (s / 2) * mp.gamma((s + 1) / 2) / mp.sqrt(mp.pi)) ** q
            return mp.re(moment * mp.mpf(x) ** -s / (s if tail else x))

        return float(
            mp.quad(integrand, mp.linspace(0, 140 / q, 15), method="gauss-legendre") / 2 / mp.pi
        )


@pytest.mark.parametrize("q", either([4, 7, 12, 20, 50], [*range(4, 21), 50]))
def test_tail_and_density_match_mpmath_quadrature(q):
    for x in (0.3, 100):
        assert chain.sf(x, q) == pytest.approx(mellin(q, x, tail=True), rel=1e-9, abs=0)
    assert chain.pdf(100, q) == pytest.approx(mellin(q, 100, tail=False), rel=1e-9, abs=0)


@pytest.mark.parametrize("q", [2, 3, 5])
@pytest.mark.parametrize("x", [1e-12, 0.01, 1, 7, 100])
def test_tail_and_density_match_meijer_g(q, x):
    z = mp.mpf(x) ** 2 / 2**q
    tail = mp.meijerg([[], [1]], [[0] + [0.5] * q, []], z) / 2 / mp.pi ** (q / 2)
    density = mp.meijerg([[], []], [[0] * q, []], z) / (2 * mp.pi) ** (q / 2)
    assert chain.sf(x, q) == pytest.approx(float(tail), rel=1e-10, abs=0)
    assert chain.pdf(-x, q) == pytest.approx(float(density), rel=1e-10, abs=0)


def test_order_two_is_a_bessel_function_far_out():
    x = np.geomspace(1e-100, 1e9, 300)
    np.testing.assert_allclose(chain.logpdf(x, 2), np.log(special.k0e(x) / np.pi) - x, 1e-11, 1e-11)


@pytest.mark.parametrize("method", ["pdf", "cdf", "sf", "logsf", "ppf", "isf"])
def test_order_one_is_normal(method):
    x = np.array([0.01, 0.3, 0.9])
    np.testing.assert_allclose(
        getattr(chain(1, 2, 3), method)(x), getattr(stats.norm(2, 3), method)(x)
    )


@pytest.mark.parametrize("q", [2, 3, 10, 50])
def test_quantiles_invert_the_tails(q):
    p = np.array([1e-200, 1e-9, 0.05, 0.3, 0.4999, 0.5, 0.8])
    np.testing.assert_allclose(chain.sf(chain.isf(p, q), q), p, rtol=1e-9)
    np.testing.assert_allclose(chain.cdf(chain.ppf(p, q), q), p, rtol=1e-9)


@pytest.mark.parametrize("q", [1, 2, 7, 50])
def test_samples_follow_the_distribution(q):
    assert stats.kstest(chain.rvs(q, size=20_000, random_state=q), chain(q).cdf).pvalue > 0.01


def test_moments_and_entropy():
    assert chain.stats(3, 1, 2, moments="mvsk") == (1, 4, 0, 24)
    assert (chain.moment(6, 2), chain.moment(5, 2)) == (225, 0)
    assert 2 * integrate.quad(lambda x: x**4 * chain.pdf(x, 2), 0, 80)[0] == pytest.approx(9)
    assert chain.entropy(1) == pytest.approx(stats.norm.entropy())


def test_edges_broadcasting_and_pickling():
    assert chain.pdf([0, np.inf], 2).tolist() == [np.inf, 0]
    assert chain.cdf([-np.inf, 0, np.inf], 3).tolist() == [0, 0.5, 1]
    assert np.isnan(chain.pdf(1, [0, 2.5, -1])).all()
    np.testing.assert_allclose(
        2 * chain.sf([[3], [3]], [2, 3, 20]),
        [[0.0196385974431, 0.0231361651703, 0.000477695296791]] * 2,
        rtol=1e-10,
    )
    assert chain.rvs([1, 5], size=(3, 2), random_state=0).shape == (3, 2)
    assert isinstance(chain.rvs(2), float)
    assert pickle.loads(pickle.dumps(chain(4, 1, 2))).sf(3) == chain.sf(1, 4)


@pytest.mark.parametrize("q", [1, 2, 5])
def test_fit_recovers_the_parameters(q):
    order, loc, scale = chain.fit(chain.rvs(q, 0.5, 0.02, size=20_001, random_state=1))
    assert (order, loc, scale) == (q, pytest.approx(0.5, abs=5e-4), pytest.approx(0.02, rel=0.06))


def test_fit_reports_zeros_and_refuses_too_little():
    data = chain.rvs(2, size=5000, random_state=0)
    with pytest.warns(gcb.GCWarning, match="left out 100 values"):
        assert chain.fit(np.r_[data, np.zeros(100)], floc=0) == chain.fit(data, floc=0)
    assert chain.fit(data, fq=3)[0] == 3
    for bad in ([0.0] * 50, [1, 2, np.nan]):
        with pytest.raises(gcb.GCError):
            chain.fit(bad)
