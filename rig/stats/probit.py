"""The probit line, by maximum likelihood or by Clifton's least squares (thesis, 3.1.3)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from rig.stats.estimate import (
    NORMAL,
    Distribution,
    Estimate,
    classical_limits,
    from_axis,
    warn,
    with_strength,
)
from rig.stats.response import (
    Counts,
    information_matrix,
    log_chances,
    maximum_likelihood,
    plausible_strengths,
)
from rig.stats.results import Level, mixed_zone


def probit(levels: Sequence[Level], distribution: Distribution = "normal") -> Estimate:
    """Maximum likelihood, for any set of loads."""
    estimate = intervals_only(levels, distribution, "probit")
    if estimate.warnings:
        return estimate
    counts = Counts.of(levels, distribution)
    location, scale = maximum_likelihood(counts)
    estimate = with_strength(estimate, location, scale)
    mean, sd = from_axis(location, scale, distribution)
    covariance = np.linalg.pinv(information_matrix((counts.x - location) / scale, counts.tested))
    mean_error, sd_error = (sd * math.sqrt(variance) for variance in np.diag(covariance))
    intercept_gradient = np.array([1, -location / scale])
    errors = {
        "se_mean": mean_error,
        "se_intercept": math.sqrt(intercept_gradient @ covariance @ intercept_gradient),
        "se_slope": math.sqrt(covariance[1, 1]) / scale,
    }
    wald = classical_limits("Wald (large-sample)", mean, sd, mean_error, sd_error)
    estimate = replace(estimate, classical=(wald,), details={**estimate.details, **errors})
    return _with_line(estimate, counts, location, scale)


def probit_least_squares(
    levels: Sequence[Level], distribution: Distribution = "normal"
) -> Estimate:
    """An unweighted line through the normal scores of the levels that have both outcomes."""
    estimate = intervals_only(levels, distribution, "probit-ls")
    if estimate.warnings:
        return estimate
    counts = Counts.of(levels, distribution)
    mixed = (counts.failures > 0) & (counts.runouts > 0)
    if mixed.sum() < 2:
        return warn(
            estimate,
            "Least squares needs two loads that each have both outcomes. Test groups of five or "
            "more near the mean, or use maximum likelihood (probit).",
        )
    x = counts.x[mixed]
    scores = np.array([NORMAL.inv_cdf(p) for p in (counts.failures / counts.tested)[mixed]])
    slope = float((x - x.mean()) @ scores / ((x - x.mean()) ** 2).sum())
    if slope * np.ptp(x) < 1e-9:
        return warn(estimate, _NOT_RISING)
    if not mixed.all():
        estimate = warn(
            estimate,
            f"Least squares left out {(~mixed).sum()} of {len(mixed)} loads, where every specimen "
            "failed or every one survived. Maximum likelihood (probit) uses them.",
        )
    location, scale = float(x.mean() - scores.mean() / slope), 1 / slope
    return _with_line(with_strength(estimate, location, scale), counts, location, scale)


def intervals_only(levels: Sequence[Level], distribution: Distribution, method: str) -> Estimate:
    """The default intervals, with a warning if and only if no likeliest curve exists."""
    levels = [level for level in levels if level.tested]
    specimens = sum(level.tested for level in levels)
    blank = Estimate(method=method, distribution=distribution, specimens=specimens)
    zone = mixed_zone(levels)
    if zone is None:
        return warn(blank, one_outcome(levels))
    if len(levels) == 1:
        return warn(blank, f"Every specimen had the load {zone[0]:g}. Test above and below it.")
    counts = Counts.of(levels, distribution)
    if not counts.rising:
        return warn(blank, _NOT_RISING)
    plausible = plausible_strengths(levels, distribution)
    sd_low, sd_high = plausible.sd_interval()
    estimate = replace(
        blank,
        mean_interval=plausible.load_interval(0.5),
        # Without overlap, any smaller SD explains the results at least as well.
        sd_interval=(sd_low if counts.overlap else 0.0, sd_high),
        plausible=plausible,
    )
    if counts.overlap:
        return estimate
    where = "close on either side of that load" if zone[0] == zone[1] else "between those loads"
    return warn(
        estimate,
        f"The counted results do not overlap: their lowest failure is at {zone[0]:g} and their "
        f"highest runout at {zone[1]:g}, so they set only an upper limit on the SD. Test {where}, "
        "until a failure lies below a runout.",
    )


def one_outcome(levels: Sequence[Level]) -> str:
    """What to do when there is no failure, or no runout."""
    if not levels:
        return "There are no results to count yet."
    unknown = "Every counted specimen {}, so the mean is unknown. Test {} {:g}."
    if levels[0].failures:
        return unknown.format("failed", "below", levels[0].load)
    return unknown.format("survived", "above", levels[-1].load)


_NOT_RISING = (
    "Failures are no more common at the higher loads, so no strength curve fits. Check that the "
    "outcomes are not swapped, then test at loads further apart."
)


def _with_line(estimate: Estimate, counts: Counts, location: float, scale: float) -> Estimate:
    """Add the line's coefficients and its goodness of fit."""
    z = np.clip((counts.x - location) / scale, -30, 30)
    observed = np.stack([counts.failures, counts.runouts])
    expected = counts.tested * np.exp(log_chances(z))
    pearson = float(((observed - expected) ** 2 / expected).sum())
    freedom = len(z) - 2
    # Chi-squared describes groups, not single specimens.
    p_value = float(chdtrc(freedom, pearson)) if freedom and counts.tested.mean() >= 5 else None
    fit = {
        "intercept": -location / scale,
        "slope": 1 / scale,
        "deviance": float(2 * (observed * np.log(np.maximum(observed, 1) / expected)).sum()),
        "pearson_chi2": pearson,
        "degrees_of_freedom": freedom,
        "fit_p_value": p_value,
    }
    estimate = replace(estimate, details={**estimate.details, **fit})
    if p_value is not None and p_value < 0.05:
        estimate = warn(
            estimate,
            f"The line fits poorly (p = {p_value:.2g}), so the intervals may be too narrow. Check "
            "the machine's load error and the batches, or try the other distribution.",
        )
    if not counts.x.min() <= location <= counts.x.max():
        side = "lower" if location < counts.x.min() else "higher"
        estimate = warn(estimate, f"The mean lies outside the loads tested. Test {side} loads.")
    return estimate
