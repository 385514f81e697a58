"""What a set of results says about the fatigue strength at the target life."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from rig.stats.posterior import Strengths
    from rig.stats.sn import SNCurve

Distribution = Literal["normal", "lognormal"]
Interval = tuple[float, float]

CONFIDENCE = 0.95
NORMAL = NormalDist()
Z_CONFIDENCE = NORMAL.inv_cdf(0.5 + CONFIDENCE / 2)

_ESTIMATE_KEYS = ("mean", "sd", "mean_interval", "sd_interval", "warnings")
_CURVE_KEYS = ("method", "slope", "slope_interval", "sd_log10", "sd_log10_interval", "knee_cycles")
# A design load below this share of its best estimate is owed to thin data, not to the joint.
_THIN = 0.85


@dataclass(frozen=True)
class Limits:
    """Classical 95 % limits, for comparison with other people's reports."""

    label: str
    mean_interval: Interval
    sd_interval: Interval


@dataclass(frozen=True)
class Estimate:
    """The strength distribution, in the unit of the loads. None stands for unknown.

    `mean` is the load that half the specimens survive. For a log-normal strength that is the
    median, and `sd` is the median times the SD of ln(strength). Intervals are two-sided, 95 %.
    `details` holds the method's own figures, such as the convergence factor.
    """

    mean: float | None = None
    sd: float | None = None
    mean_interval: Interval | None = None
    sd_interval: Interval | None = None
    warnings: tuple[str, ...] = ()
    method: str = "staircase"
    distribution: Distribution = "normal"
    specimens: int = 0
    classical: tuple[Limits, ...] = ()
    details: Mapping[str, float | None] = field(default_factory=dict)
    plausible: "Strengths | None" = field(default=None, repr=False, compare=False)
    curve: "SNCurve | None" = field(default=None, repr=False, compare=False)
    """The S-N curve that the strength was read from, if it was."""

    def load_at(self, survival: float) -> float | None:
        """The best estimate of the load that this fraction of specimens survives."""
        if self.mean is None or self.sd is None:
            return None
        shift = -NORMAL.inv_cdf(survival) * self.sd
        if self.distribution == "lognormal":
            return self.mean * math.exp(min(shift / self.mean, 700))
        return self.mean + shift

    def interval_at(self, survival: float) -> Interval | None:
        """The 95 % interval of `load_at`: the band round a probit line."""
        if self.plausible is None or self.sd is None:
            return None
        return self.plausible.load_interval(survival)

    def design_load(self, survival: float = 0.9, confidence: float = 0.95) -> float | None:
        """The load that at least this fraction survives, with this one-sided confidence.

        None when the results cannot vouch for any load above zero.
        """
        if self.plausible is None or self.sd is None:
            return None
        load = self.plausible.load_bound(survival, confidence)
        return load if load > 0 else None

    def summary(self) -> dict[str, Any]:
        """The `estimate` and the `curve` that `rig status --json` prints, as plain JSON."""
        whole, curve = self.to_json(), self.curve.to_json() if self.curve else None
        return {
            "estimate": _plain(whole, _ESTIMATE_KEYS),
            "curve": curve and _plain(curve, _CURVE_KEYS),
        }

    def to_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "distribution": self.distribution,
            "specimens": self.specimens,
            "mean": self.mean,
            "sd": self.sd,
            "mean_interval": self.mean_interval,
            "sd_interval": self.sd_interval,
            "classical": [vars(limits) for limits in self.classical],
            "details": dict(self.details),
            "warnings": list(self.warnings),
        }


def to_axis(load: float, distribution: Distribution) -> float:
    """A load's place on the axis along which strength is normal."""
    return math.log(load) if distribution == "lognormal" else load


def from_axis(location: float, scale: float, distribution: Distribution) -> tuple[float, float]:
    """The `mean` and `sd`, as loads, of a normal distribution on that axis."""
    if distribution == "normal":
        return location, scale
    median = math.exp(max(-700, min(location, 700)))
    return median, median * scale


def classical_limits(
    label: str, mean: float, sd: float, mean_error: float, sd_error: float
) -> Limits:
    """Each estimate plus or minus 1.96 standard errors."""
    return Limits(
        label,
        (mean - Z_CONFIDENCE * mean_error, mean + Z_CONFIDENCE * mean_error),
        (max(0.0, sd - Z_CONFIDENCE * sd_error), sd + Z_CONFIDENCE * sd_error),
    )


def with_strength(estimate: Estimate, location: float, scale: float) -> Estimate:
    """Add a method's own mean and SD. An interval stretches to hold its point estimate."""
    mean, sd = from_axis(location, scale, estimate.distribution)
    details = dict(estimate.details)
    if estimate.distribution == "lognormal":
        details |= {"mean_log10": location / math.log(10), "sd_log10": scale / math.log(10)}
    return replace(
        estimate,
        mean=mean,
        sd=sd,
        mean_interval=_holding(estimate.mean_interval, mean),
        sd_interval=_holding(estimate.sd_interval, sd),
        details=details,
    )


def warn(estimate: Estimate, *warnings: str) -> Estimate:
    return replace(estimate, warnings=(*estimate.warnings, *warnings))


def _holding(interval: Interval | None, value: float) -> Interval | None:
    return None if interval is None else (min(interval[0], value), max(interval[1], value))


def _plain(values: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """With lists for tuples, so that it equals itself read back from JSON."""
    chosen = {key: values.get(key) for key in keys}
    return {key: list(v) if isinstance(v, tuple) else v for key, v in chosen.items()}


def why_so_low(design_load: float | None, best_load: float | None) -> tuple[str, ...]:
    """A warning, if there is a design load far below the best estimate of the same load."""
    if best_load is None or (design_load or 0) > _THIN * best_load:
        return ()
    if design_load is None:
        return ("The results are too few to vouch for any design load. Test more specimens.",)
    return (
        f"The design load is {100 * (1 - design_load / best_load):.0f} % below its best estimate, "
        "because so few results leave it uncertain. More specimens should raise it.",
    )
