"""Posterior distributions of a few parameters, by importance sampling on a fixed point set.

Standard errors assume a likelihood shaped like a bell, which 25 pass-or-fail results never give.
Weighing every plausible curve needs no such assumption. No random number is drawn, so the same
results always give the same interval.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.stats.estimate import CONFIDENCE, NORMAL, Distribution, Interval

Array = NDArray[np.float64]

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
POINTS = 4096
_MAX_ROUNDS = 40
_PRIMES = (2, 3, 5, 7, 11, 13)
# The proposal is kept wider than the posterior, so that the tails are well covered.
_WIDENING = 1.25


def sample(
    log_density: Callable[[Array], Array],
    centre: ArrayLike,
    spread: ArrayLike,
    points: int = POINTS,
) -> tuple[Array, Array]:
    """Points (one row for each parameter) and their weights, which sum to 1.

    `centre` and `spread` are rough guesses; each round moves them towards the posterior.
    """
    middle = np.asarray(centre, dtype=float)
    shape = np.diag(np.asarray(spread, dtype=float))
    standard, log_proposal = _standard_points(len(middle), points)
    previous = 0.0
    for _ in range(_MAX_ROUNDS):
        drawn = middle[:, None] + shape @ standard
        with np.errstate(all="ignore"):
            log_weights = np.nan_to_num(log_density(drawn) - log_proposal, nan=-1e300)
        weights = _normalised(log_weights)
        useful = _useful_share(weights)
        if useful > 0.5 or 0.1 < useful < 1.15 * previous:
            break
        previous = useful
        guide = _tempered(log_weights)
        middle = drawn @ guide
        offsets = drawn - middle[:, None]
        covariance = (offsets * guide) @ offsets.T + 1e-18 * np.eye(len(middle))
        shape = _WIDENING * np.linalg.cholesky(covariance)
    kept = weights > 1e-12
    return drawn[:, kept], weights[kept]


def affordable_points(specimens: int) -> int:
    """Fewer points for a large file, whose posterior is a plain bell that needs few."""
    return POINTS if specimens <= 500 else POINTS // 8


def quantiles(values: Array, weights: Array, fractions: ArrayLike) -> list[float]:
    order = np.argsort(values)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return [float(x) for x in np.interp(np.atleast_1d(fractions), below, values[order])]


def equally_likely(values: Array, weights: Array, count: int) -> NDArray[np.intp]:
    """The places of `count` points that stand for all, evenly spread through `values`."""
    order = np.argsort(values)
    shares = (np.arange(count) + 0.5) / count
    return np.asarray(order[np.searchsorted(np.cumsum(weights[order]), shares * weights.sum())])


def interval(values: Array, weights: Array) -> Interval:
    low, high = quantiles(values, weights, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return low, high


@dataclass(frozen=True, eq=False)
class Strengths:
    """The strength distributions that the results leave plausible, each with its weight.

    `location` and `scale` are the mean and SD of the strength, or of its logarithm.
    """

    location: Array
    scale: Array
    weights: Array
    distribution: Distribution

    def loads(self, survival: float) -> Array:
        place = self.location - NORMAL.inv_cdf(survival) * self.scale
        return np.exp(np.clip(place, -300, 300)) if self.distribution == "lognormal" else place

    def sds(self) -> Array:
        return self.scale * self.loads(0.5) if self.distribution == "lognormal" else self.scale

    def load_interval(self, survival: float) -> Interval:
        low, high = interval(self.loads(survival), self.weights)
        return max(low, 0.0), max(high, 0.0)

    def sd_interval(self) -> Interval:
        return interval(self.sds(), self.weights)

    def load_bound(self, survival: float, confidence: float) -> float:
        return quantiles(self.loads(survival), self.weights, 1 - confidence)[0]


def halton(dimensions: int, points: int) -> Array:
    """Halton's sequence after its first point, zero, with a row for each dimension.

    SciPy has it too, but importing `scipy.stats` would take a third of `rig analyze`'s time.
    """
    bases = np.array(_PRIMES[:dimensions], dtype=float)[:, None, None]
    places = bases ** np.arange(points.bit_length())
    digits = np.arange(1, points + 1)[:, None] // places % bases
    return np.asarray((digits / (places * bases)).sum(axis=2))


@cache
def _standard_points(dimensions: int, points: int) -> tuple[Array, Array]:
    """Halton points bent to a logistic distribution of unit variance, and their log density."""
    uniform = halton(dimensions, points)
    logistic = np.log(uniform / (1 - uniform)) * np.sqrt(3) / np.pi
    return logistic, np.log(uniform * (1 - uniform)).sum(axis=0)


def _normalised(log_weights: Array) -> Array:
    weights: Array = np.exp(np.maximum(log_weights, -1e300) - log_weights.max())
    return weights / float(weights.sum())


def _useful_share(weights: Array) -> float:
    """Kish's effective sample size, as a share of the points."""
    return 1 / float(weights @ weights) / len(weights)


def _tempered(log_weights: Array) -> Array:
    """Weights flattened until enough points count to give the next round a sound shape."""
    for power in 3.0 ** -np.arange(40):
        weights = _normalised(power * log_weights)
        if _useful_share(weights) > 0.03:
            break
    return weights
