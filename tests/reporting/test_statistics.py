"""Each measure is compared with a case that can be checked on paper, or with scipy."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from flpcompare.formats import wording
from flpcompare.reporting import statistics

INF = math.inf


def test_gap():
    assert statistics.gap(110, 100) == pytest.approx(0.1)
    assert [statistics.gap(*costs) for costs in ((100 + 1e-9, 100), (0, 0), (1, 0))] == [0, 0, INF]


def test_shifted_geometric_mean():
    assert statistics.shifted_geometric_mean([1, 7], shift=1) == pytest.approx(3)
    assert statistics.shifted_geometric_mean([0.2, 5, 60], 10) == pytest.approx(
        stats.gmean([10.2, 15, 70]) - 10
    )


def test_primal_integral():
    history = [(1, 200), (3, 125), (4, 300), (6, 100), (99, 50)]
    assert statistics.primal_integral(history, 100, horizon=10) == pytest.approx(
        1 + 2 * 0.5 + 3 * 0.2
    )
    assert statistics.primal_integral([], 100, horizon=10) == 10


def test_times_to_target():
    history = [(1, 200), (3, 100.9), (6, 100)]
    assert [statistics.time_to_target(history, 100, gap) for gap in (0.01, 0)] == [3, 6]
    assert statistics.time_to_target(history, 90, 0.01) == INF
    assert statistics.expected_time_to_target([1, 3, INF], [10, 10, 10]) == 7
    assert statistics.expected_time_to_target([INF], [10]) == INF


def test_performance_ratios():
    times = np.array([[2, 6], [INF, 5], [INF, INF]])
    assert statistics.performance_ratios(times).tolist() == [[1, 3], [INF, 1], [INF, INF]]


def test_share_interval():
    assert statistics.share_interval(20, 20) == pytest.approx((0.025 ** (1 / 20), 1))
    assert statistics.share_interval(7, 20) == pytest.approx(
        (stats.beta.ppf(0.025, 7, 14), stats.beta.ppf(0.975, 8, 13))
    )


def test_paired_p_value():
    # Six differences of one sign are 2 of the 64 equally likely sign patterns. The tie is dropped.
    assert statistics.signed_rank_test(np.arange(7.0), np.zeros(7)) == (pytest.approx(2 / 64), 1)
    assert statistics.signed_rank_test(np.ones(7), np.ones(7)) == (1, 0)


def test_holm():
    assert statistics.holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def noisy_growth():
    sizes = np.repeat(np.arange(5.0, 25.0), 10)
    return sizes, np.exp(-5 + 0.4 * sizes + np.random.default_rng(0).normal(0, 0.5, len(sizes)))


def test_with_no_time_outs_the_censored_fit_is_least_squares():
    sizes, seconds = noisy_growth()
    line = stats.linregress(sizes, np.log(seconds))
    assert statistics.censored_growth(sizes, seconds, seconds > 0) == pytest.approx(
        (line.intercept, line.slope), rel=1e-3
    )


def test_time_outs_are_censored_and_not_taken_as_data():
    sizes, seconds = noisy_growth()
    finished, capped = seconds < 5, np.minimum(seconds, 5)

    def misfit(slope):
        rest = np.log(capped) - slope * sizes
        fit = stats.norm(*stats.norm.fit(stats.CensoredData(rest[finished], right=rest[~finished])))
        return -fit.logpdf(rest[finished]).sum() - fit.logsf(rest[~finished]).sum()

    growth = statistics.censored_growth(sizes, capped, finished)
    assert growth.slope == pytest.approx(
        optimize.minimize_scalar(misfit, bounds=(0.2, 0.6)).x, rel=1e-3
    )
    assert growth.doubling == pytest.approx(math.log(2) / 0.4, rel=0.05)
    assert stats.linregress(sizes, np.log(capped)).slope < 0.3
    assert statistics.censored_growth(sizes, capped, sizes == 5) is None


def test_no_gap_is_rounded_to_nothing():
    assert [wording.percent(share) for share in (0, 1e-5, 0.00123, 0.123, 2.9)] == [
        "0%",
        "<0.01%",
        "0.12%",
        "12.3%",
        "290%",
    ]
