"""One door to the S-N curves, and what a curve says about the strength at one life."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from rig.stats.censored import Scatter
from rig.stats.estimate import NORMAL, Estimate, with_strength
from rig.stats.knee import fit_knee
from rig.stats.misfit import shows_fatigue_limit
from rig.stats.posterior import Strengths
from rig.stats.results import Result
from rig.stats.sn import SNCurve, fit_sn, why_no_curve

CurveMethod = Literal["sn", "sn-knee"]

# A life this many times beyond those seen is an extrapolation.
_EXTRAPOLATED = 2
# A straight line leaves breaks up to the runouts. A gap of this factor may hide a knee.
_ROOM_FOR_A_KNEE = 4
# The strength's SD is measured down to this survival, which keeps the usual design load exact.
_DESIGN_SURVIVAL = 0.9


def fit_curve(
    results: Sequence[Result],
    method: CurveMethod | None = None,
    scatter: Scatter = "lognormal",
    target_cycles: int | None = None,
) -> SNCurve:
    """The curve, with every warning about it. `why_no_curve` must have found no reason.

    With no `method`, the curve has a knee if the runouts point to a fatigue limit.
    """
    hidden_knee = _hidden_knee(results, target_cycles)
    if method is None:
        method = "sn-knee" if hidden_knee or shows_fatigue_limit(results) else "sn"
    lives = [result.cycles for result in results if result.cycles]
    curve = fit_knee(results) if method == "sn-knee" else fit_sn(results, scatter)
    warnings = list(curve.warnings)
    if method == "sn":
        warnings += _limit_warnings(results, curve) or hidden_knee
    if len(lives) < len(results):
        warnings.append(
            f"Left out, for want of cycles: {len(results) - len(lives)} of the specimens."
        )
    shortest, longest = min(lives), max(lives)
    if target_cycles and not shortest / _EXTRAPOLATED <= target_cycles <= longest * _EXTRAPOLATED:
        warnings.append(
            f"The lives run from {shortest:,} to {longest:,} cycles, so the loads at "
            f"{target_cycles:,} are extrapolated."
        )
    return replace(curve, warnings=tuple(warnings))


def curve_estimate(results: Sequence[Result], target_cycles: int) -> Estimate:
    """The strength at the target life, from whichever curve suits the results."""
    if reason := why_no_curve(results):
        return Estimate(
            warnings=(reason,), method="sn", distribution="lognormal", specimens=len(results)
        )
    return strength_at(fit_curve(results, target_cycles=target_cycles), target_cycles)


def strength_at(curve: SNCurve, cycles: int | None) -> Estimate:
    """The curve's strength at one life, as a log-normal distribution. Unknown with no life."""
    blank = Estimate(
        warnings=curve.warnings,
        method=curve.method,
        distribution="lognormal",
        specimens=curve.specimens,
        curve=curve,
    )
    if cycles is None:
        return blank
    median, low = curve.load_at(cycles), curve.load_at(cycles, _DESIGN_SURVIVAL)
    if not median or not low or curve.slope_interval[1] >= 0:
        return blank
    score = NORMAL.inv_cdf(_DESIGN_SURVIVAL)
    medians = curve.log_loads(cycles, 0.5)
    scales = np.abs(medians - curve.log_loads(cycles, _DESIGN_SURVIVAL)) / score
    plausible = Strengths(medians, scales, curve.weights, "lognormal")
    estimate = replace(
        blank,
        mean_interval=plausible.load_interval(0.5),
        sd_interval=plausible.sd_interval(),
        plausible=plausible,
    )
    return with_strength(estimate, math.log(median), math.log(median / low) / score)


def _limit_warnings(results: Sequence[Result], line: SNCurve) -> list[str]:
    if not shows_fatigue_limit(results):
        return []
    return [
        f"The runouts decide the slope, which is {line.slope:.1f} with them and "
        f"{line.details['failures_only_slope']:.1f} from the breaks alone. They point to a fatigue "
        "limit, so this line's slope and strength may be far out. Use --method sn-knee."
    ]


def _hidden_knee(results: Sequence[Result], target_cycles: int | None) -> list[str]:
    """Runouts far below the line do not contradict it, but they do not confirm it either."""
    last_break = max(result.cycles or 0 for result in results if result.has_broken)
    longest = max(result.cycles or 0 for result in results)
    if min(longest, target_cycles or 0) <= _ROOM_FOR_A_KNEE * last_break:
        return []
    return [
        f"Nothing broke after {last_break:,} cycles, so the results do not show that the line runs "
        f"straight on to {target_cycles:,}. To allow for a fatigue limit, use --method sn-knee."
    ]
