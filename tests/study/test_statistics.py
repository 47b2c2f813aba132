"""The tests agree with examples worked by hand."""

from math import sqrt

import numpy as np
import pytest
from pytest import approx

from simulation.study.analysis.statistics import anova, box, estimate, holm, paired, same, unpaired


def values(*numbers):
    return np.array(numbers, dtype=float)


def test_the_interval_is_students():
    # Squares about 4 sum to 8, so the deviation is 2. The 97.5% point of t with 2 degrees is 4.30265.
    result = estimate(values(2, 4, 6))
    assert result[:3] == (3, 4, 2)
    assert (result.low, result.high) == approx(
        (4 - 4.30265 * 2 / sqrt(3), 4 + 4.30265 * 2 / sqrt(3)), abs=1e-4
    )


def test_the_paired_test_looks_only_at_the_differences():
    # Differences 1, 2, 3: t = 2 / (1 / sqrt 3). With 2 degrees of freedom, p = 1 - t / sqrt(t² + 2).
    result = paired(values(11, 52, 903), values(10, 50, 900))
    assert result.difference == approx(2)
    assert result.p == approx(1 - sqrt(12 / 14))
    assert (result.low, result.high) == approx((2 - 4.30265 / sqrt(3), 2 + 4.30265 / sqrt(3)), abs=1e-4)


def test_a_difference_in_rounding_is_a_tie():
    result = paired(values(0.1 + 0.2, 5, 1, 7), values(0.3, 4, 2, 6))
    assert (result.wins, result.ties, result.losses) == (2, 1, 1)


def test_anova_of_three_groups():
    # Means 2, 3, 7 about 4: between 3 (4 + 1 + 9) / 2 = 21, within 6 / 6 = 1. For (2, 6), p = (1 + F/3)^-3.
    assert anova(values(1, 2, 3), values(2, 3, 4), values(6, 7, 8))[:2] == approx((21, 1 / 512))


def test_anova_of_two_groups():
    # Between 2 (4 + 4) = 16, within 4 / 2 = 2. F is t² with 2 degrees of freedom.
    assert anova(values(0, 2), values(4, 6))[:2] == approx((8, 1 - sqrt(8 / 10)))


def test_anova_of_a_group_against_itself():
    group = np.random.default_rng(1).uniform(50, 90, 100)
    assert anova(group, group)[:2] == approx((0, 1))


def test_holm_steps_down_and_never_reorders():
    # Sorted: 0.005 x 4, 0.01 x 3, 0.03 x 2, and 0.04 x 1 raised to the 0.06 before it.
    assert holm([0.01, 0.04, None, 0.03, 0.005]) == approx([0.03, 0.06, None, 0.06, 0.02])
    assert holm([0.7, 0.8]) == [1, 1]


def test_whiskers_stop_short_of_outliers():
    assert box(values(1, 2, 3, 4, 100)) == (1, 1, 2, 3, 4, 4, 100)


@pytest.mark.parametrize(
    ("compute", "words"),
    [
        (lambda: estimate(values()), "no run has this figure"),
        (lambda: estimate(values(3)), "one replication"),
        (lambda: estimate(values(0.1, 0.1, 0.1)), "no variance"),
        (lambda: paired(values(), values()), "no day in common"),
        (lambda: paired(values(3), values(1)), "one replication"),
        (lambda: paired(values(0, 4), values(0, 4)), "always equal"),
        (lambda: paired(values(1.1, 4.1), values(1, 4)), "always this difference"),
        (lambda: anova(values(1), values(2)), "one replication"),
        (lambda: anova(values(1, 1), values(2, 2)), "no variance"),
    ],
)
def test_what_cannot_be_computed_is_said_in_words(compute, words):
    result = compute()
    assert result.note == words
    assert all(value == value for value in result)
    assert getattr(result, "p", None) is None


@pytest.mark.parametrize(("beyond", "low", "high"), [(0, 4, 20), (0.01, 9, 15)])
def test_a_whisker_reaches_one_and_a_half_boxes(beyond, low, high):
    found = box(values(4 - beyond, 9, 10, 11, 12, 13, 14, 15, 20 + beyond))
    assert (found.low, found.q1, found.q3, found.high) == (low, 10, 14, high)


def test_a_whisker_never_ends_inside_its_box():
    assert box(values(0, 0, 0, 100)) == (0, 0, 0, 0, 25, 25, 100)
    assert box(values(0, 100, 100, 100)) == (0, 75, 75, 100, 100, 100, 100)


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("share", "is_rounding"), [(1e-10, True), (1e-5, False)])
def test_rounding_is_a_share_of_the_size_of_the_values(size, share, is_rounding):
    other = size * (1 + share)
    assert same(other, size) == is_rounding
    assert paired(values(other), values(size)).ties == is_rounding
    assert (estimate(values(other, size)).note == "no variance") == is_rounding


def test_zeros_have_no_variance():
    assert estimate(values(0, 0)).note == "no variance"


@pytest.mark.parametrize(
    ("low", "high", "within"),
    [(-1, 1, True), (0, 1, True), (-1, 0, True), (0.5, 2, False), (-2, -0.5, False), (None, None, False)],
)
def test_a_difference_is_within_chance_if_its_interval_includes_zero(low, high, within):
    assert paired(values(1), values(1))._replace(low=low, high=high).within_chance == within


def test_anova_of_means_that_differ_less_than_their_values():
    # Between 2 (1/4 + 1/4) = 1, within 4 / 2 = 2.
    assert anova(values(0, 2), values(1, 3))[:2] == approx((0.5, 1 - sqrt(0.5 / 2.5)))


@pytest.mark.parametrize("sample", [values(5, 5, 5), values(4, 5, 9)])
def test_days_that_do_not_match_count_as_the_smaller_sample_and_have_no_wins(sample):
    result = unpaired(sample, values(1, 1))
    assert (result.n, result.wins, result.ties, result.losses) == (2, 0, 0, 0)
