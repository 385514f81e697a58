"""S-N curves of spot welds, and the stress factors that a curve was fitted with.

Every plan is read through this module, so NumPy is imported only to calculate.
"""

from statistics import NormalDist
from typing import TYPE_CHECKING, Self

from pydantic import Field, PositiveFloat, model_validator

from rig.files.section import Section

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from rig.welds.rupp import Array

_NEARLY_TESTED = 1.05


class Curve(Section):
    """Stress range = intercept · cycles^exponent: the median life at one load ratio."""

    intercept_mpa: float = Field(ge=1e-3, le=1e12)
    exponent: float = Field(ge=-2, le=-0.01)
    knee_cycles: float | None = Field(default=None, ge=1, le=1e15)
    exponent_after_knee: float | None = Field(default=None, ge=-2, le=0)  # 0 is a fatigue limit
    mean_sensitivity: float = Field(default=0.0, ge=0, le=1)
    load_ratio: float = Field(default=0.0, ge=-1, lt=1)
    sd_log10: float | None = Field(default=None, ge=0, le=5)  # of life
    tested_range_mpa: tuple[PositiveFloat, PositiveFloat] | None = None  # where its coupons failed

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.knee_cycles is None) != (self.exponent_after_knee is None):
            raise ValueError("give knee_cycles and exponent_after_knee together, or neither")
        if self.tested_range_mpa and self.tested_range_mpa[0] > self.tested_range_mpa[1]:
            raise ValueError("tested_range_mpa is the lowest stress range and then the highest")
        return self

    def extrapolation(self, range_mpa: float) -> str | None:
        """A clause for a warning, if the curve is used clearly outside its tested range."""
        if self.tested_range_mpa is None:
            return None
        low, high = self.tested_range_mpa
        if low / _NEARLY_TESTED <= range_mpa <= high * _NEARLY_TESTED:
            return None
        return (
            f"the curve was tested only from {low:.0f} to {high:.0f} MPa, "
            f"and is used at {range_mpa:.0f} MPa"
        )

    def equivalent_range_mpa(self, range_mpa: "ArrayLike", mean_mpa: "ArrayLike") -> "Array":
        """The range that does the same damage at the curve's load ratio; never negative."""
        import numpy as np

        mean_per_amplitude = (1 + self.load_ratio) / (1 - self.load_ratio)
        shifted = np.asarray(range_mpa) + 2 * self.mean_sensitivity * np.asarray(mean_mpa)
        return np.asarray(np.maximum(shifted, 0) / (1 + self.mean_sensitivity * mean_per_amplitude))

    def cycle_damage(self, range_mpa: "ArrayLike") -> "Array":
        """One over the median life, for ranges at the curve's own load ratio."""
        import numpy as np

        ranges = np.asarray(range_mpa, dtype=float)
        damage: Array = (ranges / self.intercept_mpa) ** (-1 / self.exponent)
        if self.knee_cycles is None:
            return damage
        of_knee = np.minimum(ranges / self.range_mpa(self.knee_cycles), 1)
        slope = self.exponent_after_knee
        below = of_knee ** (-1 / slope) / self.knee_cycles if slope else 0.0
        return np.where(of_knee < 1, below, damage)

    def cycles(self, range_mpa: "ArrayLike", mean_mpa: "ArrayLike") -> "Array":
        """The median life at constant amplitude; infinite where a cycle does no damage."""
        import numpy as np

        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self.cycle_damage(self.equivalent_range_mpa(range_mpa, mean_mpa))

    def range_mpa(self, cycles: float) -> float:
        """The range, at the curve's own load ratio, whose median life is `cycles`."""
        if self.knee_cycles is None or cycles <= self.knee_cycles:
            return float(self.intercept_mpa * cycles**self.exponent)
        beyond = (cycles / self.knee_cycles) ** (self.exponent_after_knee or 0.0)
        return float(self.range_mpa(self.knee_cycles) * beyond)

    def life_factor(self, failed_fraction: float) -> float | None:
        """B10 over B50 for 0.1, and so on, with log-normal lives. None if scatter is unknown."""
        if self.sd_log10 is None:
            return None
        return float(10 ** (NormalDist().inv_cdf(failed_fraction) * self.sd_log10))


class Factor(Section):
    """Multiplies one term of Rupp's sheet stress by scale · d^a · t^b · |load|^c (mm, N, N·mm)."""

    scale: float = Field(default=1.0, ge=0, le=1e3)
    diameter_exponent: float = Field(default=0.0, ge=-3, le=3)
    thickness_exponent: float = Field(default=0.0, ge=-3, le=3)
    load_exponent: float = Field(default=0.0, gt=-1, le=1)


class Factors(Section):
    """The defaults are Rupp's for steel: 0.6·√t on the bending and axial terms."""

    shear: Factor = Factor()
    bending: Factor = Factor(scale=0.6, thickness_exponent=0.5)
    axial: Factor = Factor(scale=0.6, thickness_exponent=0.5)


STEEL = Factors()


class Curves(Section):
    """A curve file. Curves hold only for the factors they were fitted with, so it has both."""

    source: str = ""
    warnings: tuple[str, ...] = ()  # of its calibration, to be repeated wherever it is used
    sheet: Curve
    nugget: Curve | None = None
    factors: Factors = STEEL

    def cautions(self, cycles: float | None = None) -> list[str]:
        """Its own warnings, and one more if a life of `cycles` lies outside its tests."""
        found = [f"From the curve's calibration: {warning}" for warning in self.warnings]
        if cycles and (clause := self.sheet.extrapolation(self.sheet.range_mpa(cycles))):
            found.append(f"The life is extrapolated: {clause}.")
        return found
