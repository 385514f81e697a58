"""S-N curves: a straight line of log life on log load, with runouts as censored lives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rig.stats.censored import (
    LEAST_SIGMA,
    Mask,
    Scatter,
    least_squares,
    regress,
    total_log_likelihood,
)
from rig.stats.estimate import NORMAL, Interval
from rig.stats.posterior import Array, affordable_points, interval, quantiles, sample
from rig.stats.results import Result
from rig.stats.tails import chi_squared_tail, student_tail

FEWEST_BREAKS = 3
_LN10 = math.log(10)
# A check warns when a sound line would look this odd in fewer than this share of campaigns.
_SURPRISE = 0.01


@dataclass(frozen=True)
class SNCurve:
    """ln(cycles) = intercept + slope ln(load) + sigma e, by maximum likelihood.

    e is standard normal, or for Weibull lives of the smallest extreme value. `survival` is the
    fraction of specimens that outlast a line.
    """

    intercept: float
    slope: float
    sigma: float
    scatter: Scatter
    specimens: int
    runouts: int
    load_span: Interval
    details: dict[str, float]
    warnings: tuple[str, ...]
    # Plausible lines, as rows of intercepts, slopes and sigmas, and their weights.
    lines: Array = field(repr=False, compare=False)
    weights: Array = field(repr=False, compare=False)

    @property
    def sd_log10(self) -> float:
        return self.sigma / _LN10 * (math.pi / math.sqrt(6) if self.scatter == "weibull" else 1)

    @property
    def intercept_log10(self) -> float:
        return self.intercept / _LN10

    @property
    def slope_interval(self) -> Interval:
        return interval(self.lines[1], self.weights)

    def life_at(self, load: float, survival: float = 0.5) -> float:
        return _exp(self.intercept + self.slope * math.log(load) + self.sigma * self._e(survival))

    def life_interval(self, load: float, survival: float = 0.5) -> Interval:
        """The 95 % confidence band of `life_at`, at this one load."""
        low, high = interval(
            np.array([1, math.log(load), self._e(survival)]) @ self.lines, self.weights
        )
        return _exp(low), _exp(high)

    def load_at(self, cycles: float, survival: float = 0.5) -> float | None:
        if self.slope >= 0:
            return None
        rest = math.log(cycles) - self.intercept - self.sigma * self._e(survival)
        return _exp(rest / self.slope)

    def design_load(
        self, cycles: float, survival: float = 0.9, confidence: float = 0.95
    ) -> float | None:
        """The load at which at least this fraction lasts `cycles`, with this confidence."""
        if self.weights[self.lines[1] >= 0].sum() >= (1 - confidence) / 2:
            return None
        return _exp(quantiles(self._log_loads(cycles, survival), self.weights, 1 - confidence)[0])

    def load_interval(self, cycles: float) -> Interval | None:
        """The 95 % interval of the median strength at this life."""
        if self.slope_interval[1] >= 0:
            return None
        low, high = interval(self._log_loads(cycles, 0.5), self.weights)
        return _exp(low), _exp(high)

    def to_json(self) -> dict[str, Any]:
        return {
            "method": "sn",
            "distribution": self.scatter,
            "specimens": self.specimens,
            "runouts": self.runouts,
            "slope": self.slope,
            "slope_interval": self.slope_interval,
            "intercept_log10": self.intercept_log10,
            "sd_log10": self.sd_log10,
            "details": self.details,
            "warnings": list(self.warnings),
        }

    def _log_loads(self, cycles: float, survival: float) -> Array:
        """On each plausible line. One that does not fall vouches for no load."""
        intercept, slope, sigma = self.lines
        log_loads = (math.log(cycles) - intercept - sigma * self._e(survival)) / slope
        return np.where(slope < 0, log_loads, -700)

    def _e(self, survival: float) -> float:
        if self.scatter == "weibull":
            return math.log(-math.log(survival))
        return -NORMAL.inv_cdf(survival)


def why_no_curve(results: Sequence[Result]) -> str | None:
    """What to test next, if these results cannot give a curve."""
    breaks = [result.load for result in results if result.cycles and result.has_broken]
    if len(breaks) < FEWEST_BREAKS:
        return (
            f"An S-N curve needs at least {FEWEST_BREAKS} specimens that broke at a known cycle, "
            f"and there are {len(breaks)}. Test at higher loads."
        )
    if max(breaks) <= min(breaks) * (1 + 1e-6):
        return f"Every break was at the load {breaks[0]:g}, so the slope is unknown. Test higher."
    return None


def fit_sn(results: Sequence[Result], scatter: Scatter = "lognormal") -> SNCurve:
    """Fit the results that have cycles. Raises ValueError with `why_no_curve`'s reason."""
    if reason := why_no_curve(results):
        raise ValueError(reason)
    x, y, broke = _arrays(results)
    centre = x[broke].mean()
    design = np.stack([np.ones_like(x), x - centre])
    line, sigma, log_likelihood, covariance = regress(design, y, broke, scatter)

    def log_density(drawn: Array) -> Array:
        # Offsets are counted in sigmas, which keeps the shape simple. The priors are flat on the
        # line and on ln(sigma); without runouts that gives Student's intervals exactly.
        sigmas = sigma * np.exp(drawn[2])
        z = (y - line @ design) / sigmas[:, None] - drawn[:2].T @ design
        total: Array = total_log_likelihood(z, broke, scatter) - (broke.sum() - 2) * drawn[2]
        return total

    errors = np.sqrt(np.diag(covariance))
    spread = 1.3 * np.array([*errors / sigma, 1 / math.sqrt(2 * broke.sum())])
    drawn, weights = sample(log_density, np.zeros(3), spread, affordable_points(len(x)))
    sigmas = sigma * np.exp(drawn[2])
    levels, slopes = line[:, None] + drawn[:2] * sigmas

    plain, residuals = least_squares(design[:, broke], y[broke])
    to_origin = np.array([1, -centre])
    details = {
        "sigma": sigma,
        "log_likelihood": log_likelihood - float(y[broke].sum()),
        "se_intercept": math.sqrt(to_origin @ covariance @ to_origin),
        "se_slope": float(errors[1]),
        "failures_only_intercept_log10": float(plain @ to_origin) / _LN10,
        "failures_only_slope": float(plain[1]),
        "failures_only_sd_log10": math.sqrt(residuals @ residuals / (broke.sum() - 2)) / _LN10,
    }
    warnings = misfit_warnings(results)
    if len(x) < len(results):
        warnings.append(f"Left out, for want of cycles: {len(results) - len(x)} of the specimens.")
    if weights[slopes >= 0].sum() > 0.025:
        warnings.append("Life does not clearly fall as load rises. Test at loads further apart.")
    return SNCurve(
        intercept=float(line @ to_origin),
        slope=float(line[1]),
        sigma=sigma,
        scatter=scatter,
        specimens=len(x),
        runouts=int((~broke).sum()),
        load_span=(math.exp(x.min()), math.exp(x.max())),
        details=details,
        warnings=tuple(warnings),
        lines=np.stack([levels - slopes * centre, slopes, sigmas]),
        weights=weights,
    )


def misfit_warnings(results: Sequence[Result]) -> list[str]:
    """Signs that the lives do not follow one falling straight line with even scatter."""
    x, y, broke = _arrays(results)
    breaks, loads = int(broke.sum()), len(np.unique(x[broke].round(6)))
    if breaks < 5 or loads < 2:
        return []
    design = ((x - x[broke].mean()) / x[broke].std()) ** np.arange(3)[:, None]
    line, sigma, straight, covariance = regress(design[:2], y, broke, "lognormal")
    warnings = []
    if line[1] > 3 * math.sqrt(covariance[1, 1]):
        warnings.append("The lives contradict the model: they rise with load. Check the columns.")
    if loads > 2 and sigma > 100 * LEAST_SIGMA:
        ratio = 2 * (regress(design, y, broke, "lognormal")[2] - straight)
        # Bartlett's factor corrects the likelihood ratio for a small sample.
        if chi_squared_tail(1, ratio * (breaks - 3.5) / breaks) < _SURPRISE:
            warnings.append(
                "The lives contradict the model: the S-N line bends, as near a fatigue limit. "
                "Do not extrapolate it; test at loads close to the life that matters."
            )
    if (odd := _outlier(design[:2], y, broke)) is not None:
        warnings.append(
            f"The life of {math.exp(y[odd]):,.0f} cycles at load {math.exp(x[odd]):g} contradicts "
            "the others. Look for a flaw or a typing error, or a fatigue limit if it is a runout."
        )
    return warnings


def _outlier(design: Array, y: Array, broke: Mask) -> int | None:
    """The specimen furthest from the line through the other breaks, if chance cannot explain it."""
    line, residuals = least_squares(design[:, broke], y[broke])
    offsets, squares = y - line @ design, residuals @ residuals
    leverage = (design * np.linalg.solve(design[:, broke] @ design[:, broke].T, design)).sum(axis=0)
    room = np.where(broke, np.maximum(1 - leverage, 1e-6), 1 + leverage)
    freedom = broke.sum() - np.where(broke, 3, 2)
    variance = np.maximum((squares - broke * offsets**2 / room) / freedom, 1e-4)
    t = np.where(broke, np.abs(offsets), offsets) / np.sqrt(variance * room)
    # Breaks and runouts differ in their degrees of freedom, so each kind has its own suspect.
    suspects = {int(np.where(kind, t, -np.inf).argmax()) for kind in (broke, ~broke)}
    chance, _, odd = min((student_tail(int(freedom[i]), t[i]), -t[i], i) for i in suspects)
    return odd if 2 * len(y) * chance < _SURPRISE else None


def _arrays(results: Sequence[Result]) -> tuple[Array, Array, Mask]:
    rows = [(result.load, result.cycles, result.has_broken) for result in results if result.cycles]
    loads, cycles, broke = np.array(rows, dtype=float).reshape(-1, 3).T
    return np.log(loads), np.log(cycles), broke > 0


def _exp(value: float) -> float:
    return math.exp(min(value, 700))
