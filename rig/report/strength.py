"""A set of results and what they say, as every report shows them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rig.report import strength_charts as charts
from rig.report.figure import ALONE, HALF, WIDE, Size
from rig.stats.estimate import Estimate
from rig.stats.results import Result
from rig.stats.sn import SNCurve, fit_sn, why_no_curve

METHODS = {
    "staircase": "Dixon and Mood's staircase analysis",
    "probit": "probit analysis by maximum likelihood",
    "probit-ls": "probit analysis by least squares",
    "adaptive": "a fit to the lives, with unbroken specimens censored",
}


@dataclass(frozen=True)
class Strength:
    results: Sequence[Result]
    estimate: Estimate | None
    curve: SNCurve | None = None
    target_cycles: int | None = None
    unit: str = ""
    quantity: str = "Load"
    numbers: Sequence[int] = ()
    """Each result's specimen number, where some specimens gave no result."""
    in_test_order: bool = True
    survival: float = 0.9
    confidence: float = 0.95

    @property
    def known(self) -> Estimate:
        return self.estimate or Estimate()

    @property
    def method(self) -> str:
        return METHODS.get(self.known.method, self.known.method)

    @property
    def load_label(self) -> str:
        return f"{self.quantity}, {self.unit}" if self.unit else self.quantity

    @property
    def design_load(self) -> float | None:
        return self.known.design_load(self.survival, self.confidence)

    @property
    def load_at_survival(self) -> float | None:
        return self.known.load_at(self.survival)

    @property
    def _has_lives(self) -> bool:
        return any(result.cycles for result in self.results)

    def with_curve(self) -> "Strength":
        """With an S-N line for the load-life plot, if the lives clearly give one."""
        if why_no_curve(self.results):
            return self
        curve = fit_sn(self.results)
        return replace(self, curve=curve) if curve.slope_interval[1] < 0 else self

    def sequence_chart(
        self, size: Size = WIDE, next_test: tuple[int, float] | None = None
    ) -> bytes:
        return charts.sequence_chart(
            self.results, self.estimate, self.load_label, size, self.numbers, next_test
        )

    def probit_chart(self) -> bytes | None:
        counted = [result for result in self.results if not result.lead_in]
        if not counted or self.estimate is None:
            return None
        size = HALF if self._has_lives else ALONE
        return charts.probit_chart(counted, self.estimate, self.load_label, size)

    def life_chart(self) -> bytes | None:
        if not self._has_lives:
            return None
        size = HALF if self.estimate else ALONE
        return charts.life_chart(
            self.results, self.curve, self.load_label, size, self.target_cycles
        )
