"""The estimate that uses lives, and the checks that the lives obey its model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rig.stats.estimate import Distribution, Estimate, warn, with_strength
from rig.stats.lives import SLOPE_PRIOR, Lives, plausible_curves
from rig.stats.misfit import misfit_warnings
from rig.stats.posterior import interval, quantiles
from rig.stats.probit import probit
from rig.stats.results import Result, tally

FEWEST_LIVES = 3
# The chance of a fatigue limit above which the user hears of it.
_LIMIT_WARNING = 0.5


def adaptive(
    results: Sequence[Result], target_cycles: int, distribution: Distribution = "normal"
) -> Estimate:
    """Posterior medians of the mean and the SD of the strength at the target life."""
    lives = Lives.of(results, target_cycles) if results else None
    if lives is None or (lives.bound == 0).sum() < FEWEST_LIVES:
        return warn(
            probit(tally(results), distribution),
            f"Fewer than {FEWEST_LIVES} specimens have broken at a known cycle, so only the "
            "verdicts are used. Test on, at loads that break some, and record the cycles.",
        )
    curves = plausible_curves(lives, distribution)
    strengths, slopes = curves.strengths, curves.slopes
    warnings = misfit_warnings(results)
    if curves.fatigue_limit_chance > _LIMIT_WARNING:
        warnings.append(
            "The lives seem to contradict the model: too few survivors broke during run-on, and "
            f"the chance of a fatigue limit is {100 * curves.fatigue_limit_chance:.0f} %. The "
            "estimate allows for that, but run-on gains little on this joint. Compare with probit."
        )

    weights = strengths.weights
    location, scale, slope = (
        quantiles(values, weights, 0.5)[0]
        for values in (strengths.location, strengths.scale, slopes)
    )
    shallowest, steepest = interval(slopes, weights)
    estimate = Estimate(
        mean_interval=strengths.load_interval(0.5),
        sd_interval=strengths.sd_interval(),
        method="adaptive",
        distribution=distribution,
        specimens=len(results),
        details={
            "fatigue_limit_chance": curves.fatigue_limit_chance,
            "life_slope": -slope,
            "life_slope_low": -steepest,
            "life_slope_high": -shallowest,
        },
        plausible=strengths,
    )
    if np.log(steepest / shallowest) > 2.5 * SLOPE_PRIOR[1]:
        warnings.append(
            "The loads are too close together to show how life depends on load, so the SD rests "
            "on an assumed slope. Test two SDs above and below the mean."
        )
    estimate = with_strength(replace(estimate, warnings=tuple(warnings)), location, scale)
    if len({result.failed for result in results}) == 1:
        side = "before" if results[0].failed else "after"
        return warn(
            estimate,
            f"Every life ended {side} the target life, so the mean is extrapolated along the S-N "
            f"line. Test near {estimate.mean:.4g}.",
        )
    return estimate
