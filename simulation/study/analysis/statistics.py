"""Means, paired differences and analysis of variance. What cannot be computed is None, with a reason."""

import warnings
from collections.abc import Sequence
from math import isclose, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Values = NDArray[np.floating]
CONFIDENCE = 0.95
SIGNIFICANCE = 0.05
# Two plans that are the same can differ by this share when their sums are taken in another order.
ROUNDING = 1e-9


class Estimate(NamedTuple):
    """A mean, the sample's standard deviation, and the mean's 95% interval by Student's t."""

    n: int
    mean: float | None = None
    deviation: float | None = None
    low: float | None = None
    high: float | None = None
    note: str = ""


class Difference(NamedTuple):
    """A paired t-test. A win is a pair in which the case's figure is higher than the baseline's."""

    n: int
    difference: float | None
    low: float | None
    high: float | None
    p: float | None
    wins: int
    ties: int
    losses: int
    note: str

    @property
    def within_chance(self) -> bool:
        """Its own 95% interval includes 0."""
        return self.low is not None and self.high is not None and self.low <= 0 <= self.high


class Change(NamedTuple):
    """How far one mean lies above another, as a share of that other, with its 95% interval."""

    share: float
    low: float | None = None
    high: float | None = None


class Anova(NamedTuple):
    f: float | None = None
    p: float | None = None
    note: str = ""


class Box(NamedTuple):
    """Tukey's box plot: `low` and `high` are the farthest values within 1.5 boxes of the box."""

    minimum: float
    low: float
    q1: float
    median: float
    q3: float
    high: float
    maximum: float


def estimate(values: Values) -> Estimate:
    if not len(values):
        return Estimate(0, note="no run has this figure")
    n, mean = len(values), float(values.mean())
    if n == 1:
        return Estimate(n, mean, note="one replication")
    if _constant(values):
        return Estimate(n, mean, 0.0, note="no variance")
    deviation = float(values.std(ddof=1))
    margin = float(stats.t.ppf((1 + CONFIDENCE) / 2, n - 1)) * deviation / sqrt(n)
    return Estimate(n, mean, deviation, mean - margin, mean + margin)


def same(a: float, b: float) -> bool:
    """Equal but for rounding."""
    return isclose(a, b, rel_tol=ROUNDING, abs_tol=1e-12)


def gaps_between(values: Values, baseline: Values) -> Values:
    """`values - baseline`, with 0 wherever they differ only by rounding."""
    tolerance = ROUNDING * np.maximum(np.abs(values), np.abs(baseline))
    return np.where(np.abs(values - baseline) <= tolerance, 0.0, values - baseline)


def paired(values: Values, baseline: Values) -> Difference:
    """The two-sided test of `values - baseline`, pair by pair."""
    gaps = gaps_between(values, baseline)
    wins, ties, losses = int((gaps > 0).sum()), int((gaps == 0).sum()), int((gaps < 0).sum())
    gap = estimate(gaps)
    note = gap.note
    if not gap.n:
        note = "no day in common"
    elif gap.deviation == 0:
        note = "always equal" if ties else "always this difference"
    p = None if note else float(stats.ttest_1samp(gaps, 0.0).pvalue)
    return Difference(gap.n, gap.mean, gap.low, gap.high, p, wins, ties, losses, note)


def relative_change(values: Values, baseline: Values) -> Change | None:
    """By Fieller's (1954) method for pairs, so its interval includes 0 just when the paired test's does.

    There is none unless the baseline's mean is surely above 0, and no interval if every pair has one ratio.
    """
    base, n = estimate(baseline), len(baseline)
    if base.mean is None or (base.mean if base.low is None else base.low) <= 0:
        return None
    gaps = gaps_between(values, baseline)
    share = float(gaps.mean()) / base.mean
    residuals = gaps_between(values, (1 + share) * baseline)
    if n == 1 or not residuals.any():
        return Change(share)
    # The ends are the steps s from the share at which the t-test of `residuals - s * baseline` is just met.
    covariance = np.cov(residuals, baseline) * float(stats.t.ppf((1 + CONFIDENCE) / 2, n - 1)) ** 2 / n
    curvature = base.mean**2 - covariance[1, 1]
    middle = -covariance[0, 1] / curvature
    reach = sqrt(middle**2 + covariance[0, 0] / curvature)
    return Change(share, float(share + middle - reach), float(share + middle + reach))


def unpaired(values: Values, baseline: Values) -> Difference:
    """Welch's two-sided test, for days that do not match."""
    n, gap = min(len(values), len(baseline)), float(values.mean() - baseline.mean())
    if n < 2 or (_constant(values) and _constant(baseline)):
        return Difference(n, gap, None, None, None, 0, 0, 0, "one replication" if n < 2 else "no variance")
    with warnings.catch_warnings(action="ignore"):  # It warns of one sample that is constant.
        test = stats.ttest_ind(values, baseline, equal_var=False)
    low, high = test.confidence_interval(CONFIDENCE)
    return Difference(n, gap, float(low), float(high), float(test.pvalue), 0, 0, 0, "")


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's (1979) correction, over the tests that could be made."""
    ranked = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    corrected: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, (p, index) in enumerate(ranked):
        corrected[index] = highest = max(highest, min((len(ranked) - rank) * p, 1.0))
    return corrected


def anova(*groups: Values) -> Anova:
    """One-way and unpaired, as in the thesis."""
    if min(map(len, groups)) < 2:
        return Anova(note="one replication")
    if all(map(_constant, groups)):
        return Anova(note="no variance")
    result = stats.f_oneway(*groups)
    # Rounding can leave the F of equal means just under 0, which has no p-value.
    return Anova(float(result.statistic), float(result.pvalue)) if result.statistic > 0 else Anova(0.0, 1.0)


def box(values: Values) -> Box:
    q1, median, q3 = map(float, np.percentile(values, [25, 50, 75]))
    within = values[(values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))]
    low, high = min(float(within.min()), q1), max(float(within.max()), q3)
    return Box(float(values.min()), low, q1, median, q3, high, float(values.max()))


def _constant(values: Values) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())
