"""Dixon and Mood's analysis of a staircase, with Clifton's rules (thesis, 3.1.2)."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import log_ndtr

from rig.stats.estimate import (
    Distribution,
    Estimate,
    Limits,
    classical_limits,
    from_axis,
    to_axis,
    warn,
    with_strength,
)
from rig.stats.posterior import Array
from rig.stats.probit import intervals_only, probit
from rig.stats.response import information_matrix
from rig.stats.results import Level, Result, mixed_zone, name_of, tally

# Dixon and Mood's SD holds between these convergence factors.
CONVERGENCE = (0.3, 1.2)
# Loads are written rounded, so a step may be off by this share of itself.
STEP_TOLERANCE = 0.1


def staircase(results: Sequence[Result], distribution: Distribution = "normal") -> Estimate:
    """Analyze results in test order, all of them, and check that they kept the up-and-down rule."""
    estimate = dixon_mood(tally(results), distribution)
    step = estimate.details.get("step")
    if step is None:
        return estimate
    wrong = _first_wrong_step(results, step, distribution)
    if wrong is None:
        return estimate
    return warn(
        estimate,
        f"{name_of(results, wrong)} (load {results[wrong].load:g}) is not one step down after a "
        "failure or up after a runout, as happens when a verdict is overruled or the rows are "
        "out of order. Dixon-Mood assumes that rule; the default intervals and probit do not.",
    )


def staircase_counts(levels: Sequence[Level], distribution: Distribution = "normal") -> Estimate:
    """Analyze counts, and check that a staircase could have given them."""
    estimate = dixon_mood(levels, distribution)
    ups = [0, *(level.runouts for level in levels)]
    downs = [*(level.failures for level in levels), 0]
    # A lead-in and the last result may each leave one step unanswered.
    if "step" in estimate.details and max(abs(a - b) for a, b in zip(ups, downs, strict=True)) > 2:
        return warn(
            estimate,
            "No staircase gives these counts: the failures at one load should match the runouts "
            "one step lower. For groups tested at set loads, use probit.",
        )
    return estimate


def dixon_mood(levels: Sequence[Level], distribution: Distribution = "normal") -> Estimate:
    """Dixon and Mood's mean and SD, from the counts at each load, lowest load first."""
    levels = [level for level in levels if level.tested]
    if mixed_zone(levels) is None or len(levels) < 2:
        return intervals_only(levels, distribution, "staircase")
    of_failures = sum(level.failures - level.runouts for level in levels) <= 0
    events = np.array([level.failures if of_failures else level.runouts for level in levels])
    x = np.array([to_axis(level.load, distribution) for level in levels])
    first, last = np.flatnonzero(events)[[0, -1]]
    # The other outcome lies one level beside the counted one. Loads beyond that do not matter.
    active = x[max(first - 1, 0) : last + 1] if of_failures else x[first : last + 2]
    step = even_step((active if len(active) > 1 else x).tolist())
    if step is None or not _mostly_on_grid((x - x[first]) / step):
        kind = "equal ratios" if distribution == "lognormal" else "equal steps"
        return warn(
            probit(levels, distribution),
            f"The steps are uneven and Dixon-Mood needs {kind}, so this is the maximum-likelihood "
            f"(probit) estimate. For Dixon-Mood, go on in {kind} of about one SD.",
        )

    index = np.round((x - x[first]) / step)
    n, a, b = (float(events @ index**power) for power in (0, 1, 2))
    convergence = (b * n - a * a) / n**2
    location = float(x[first]) + step * (a / n + (-0.5 if of_failures else 0.5))
    scale = 0.53 * step if convergence < CONVERGENCE[0] else 1.62 * step * (convergence + 0.029)
    g, h = g_and_h(step / scale, (location - x[first]) / step)
    figures = {"step": step, "n": n, "a": a, "b": b, "convergence_factor": convergence}
    estimate = replace(
        intervals_only(levels, distribution, "staircase"), details={**figures, "g": g, "h": h}
    )
    mean, sd = from_axis(location, scale, distribution)

    def limits(label: str, count: float) -> Limits:
        error = sd / math.sqrt(count)
        return classical_limits(label, mean, sd, g * error, h * error)

    classical = (limits("Dixon-Mood", n), limits("Clifton (too narrow)", estimate.specimens))
    estimate = replace(with_strength(estimate, location, scale), classical=classical)
    return warn(estimate, *_convergence_warnings(convergence))


def even_step(loads: Sequence[float]) -> float | None:
    """The step of the grid that these rising loads lie on, most of them one step apart."""
    gaps = np.diff(loads)
    if not len(gaps):
        return None
    multiples = np.round(gaps / gaps.min())
    step = float(gaps.sum() / multiples.sum())
    on_grid = np.abs(gaps / step - multiples).max() <= STEP_TOLERANCE
    return step if on_grid and (multiples == 1).mean() >= 0.5 else None


def both_outcomes(
    levels: Sequence[Level], step: float, distribution: Distribution = "normal"
) -> tuple[Level, ...]:
    """A whole staircase from the counts of one outcome, as reports often give it.

    Each step down from a level is undone by a step up to it, so the failures at one load match
    the runouts one step lower, to within one specimen.
    """
    origin = to_axis(levels[0].load, distribution)
    failures_at: Counter[int] = Counter()
    for level in levels:
        index = round((to_axis(level.load, distribution) - origin) / step)
        for place, count in ((index, level.failures), (index + 1, level.runouts)):
            if count:
                failures_at[place] += count
    return tuple(
        Level(
            from_axis(origin + index * step, 0, distribution)[0],
            failures_at[index],
            failures_at[index + 1],
        )
        for index in sorted({place - below for place in failures_at for below in (0, 1)})
    )


def g_and_h(step_in_sds: float, mean_in_steps: float) -> tuple[float, float]:
    """The factors in the standard errors G s / sqrt(N) and H s / sqrt(N).

    Dixon and Mood only plot them. They follow from the Fisher information of a long staircase,
    given the step and where the mean lies between two levels.
    """
    reach = min(math.ceil(6 / step_in_sds) + 1, 10_000)
    z = (np.arange(-reach, reach + 1) - mean_in_steps % 1) * step_in_sds
    # In the long run as many specimens step up from a level as step down to it.
    log_visits = np.concatenate([[0], np.cumsum(log_ndtr(-z[:-1]) - log_ndtr(z[1:]))])
    visits = np.exp(log_visits - log_visits.max())
    # N counts one outcome, so each of the N stands for two specimens.
    g, h = np.sqrt(np.diag(np.linalg.inv(information_matrix(z, 2 * visits / visits.sum()))))
    return float(g), float(h)


def _mostly_on_grid(places: Array) -> bool:
    """Only a lead-in may stray from the levels."""
    return bool(np.mean(np.abs(places - np.round(places)) <= STEP_TOLERANCE) > 0.5)


def _convergence_warnings(convergence: float) -> list[str]:
    low, high = CONVERGENCE
    if convergence < low:
        return [
            f"The convergence factor {convergence:.2f} is below {low}, so the SD is only the rule "
            "of thumb 0.53 × step. Test more specimens, or use a smaller step."
        ]
    if convergence > high:
        return [
            f"The convergence factor {convergence:.2f} is above {high}, so Dixon-Mood's SD is "
            "unreliable. Use a larger step, leave out the lead-in, or use probit."
        ]
    return []


def _first_wrong_step(
    results: Sequence[Result], step: float, distribution: Distribution
) -> int | None:
    turned = False
    for index, (before, after) in enumerate(pairwise(results), start=1):
        turned = turned or before.failed != results[0].failed
        rise = (to_axis(after.load, distribution) - to_axis(before.load, distribution)) / step
        steps = -rise if before.failed else rise
        if steps <= 0 or (turned and abs(steps - 1) > STEP_TOLERANCE):
            return index
    return None
