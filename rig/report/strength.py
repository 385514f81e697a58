"""A set of results and what they say, as every report shows them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rig.report import life_charts
from rig.report import strength_charts as charts
from rig.report.figure import ALONE, HALF, WIDE, Size
from rig.stats.compare import Ratio, middle_life, strength_ratio
from rig.stats.curves import strength_at
from rig.stats.estimate import Estimate, Interval
from rig.stats.results import Result
from rig.stats.sn import SNCurve, fit_sn, why_no_curve

METHODS = {
    "staircase": "Dixon and Mood's staircase analysis",
    "probit": "probit analysis by maximum likelihood",
    "probit-ls": "probit analysis by least squares",
    "adaptive": "a fit to the lives, with unbroken specimens censored",
    "sn": "a straight load-life line, fitted by maximum likelihood",
    "sn-knee": "a load-life curve with a knee at a fatigue limit",
}


@dataclass(frozen=True)
class LoadsAtLife:
    """A curve's loads at one life."""

    cycles: int
    by_share_broken: tuple[float | None, ...]
    """At which 10, 50 and 90 % have broken."""
    median_interval: Interval | None
    design_load: float | None


@dataclass(frozen=True)
class Strength:
    results: Sequence[Result]
    estimate: Estimate | None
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
    def is_load_life(self) -> bool:
        """Whether the curve is the result, and not just an aid to the eye."""
        return self.known.method in ("sn", "sn-knee")

    @property
    def method(self) -> str:
        return METHODS.get(self.known.method, self.known.method)

    @property
    def load_label(self) -> str:
        return f"{self.quantity}, {self.unit}" if self.unit else self.quantity

    @cached_property
    def design_load(self) -> float | None:
        if (curve := self.known.curve) and self.target_cycles:
            return curve.design_load(self.target_cycles, self.survival, self.confidence)
        return self.known.design_load(self.survival, self.confidence)

    @property
    def has_lives(self) -> bool:
        return any(result.cycles for result in self.results)

    def curve(self) -> SNCurve | None:
        """The estimate's own, or else a line to plot if the lives clearly give one."""
        fresh = [result for result in self.results if not result.retest]
        if self.is_load_life or why_no_curve(fresh):
            return self.known.curve
        curve = fit_sn(fresh)
        return curve if curve.slope_interval[1] < 0 else None

    def at_life(self, cycles: int) -> "Strength | None":
        """The same results' strength at another life, which only a curve can give."""
        if cycles == self.target_cycles:
            return self
        if (curve := self.known.curve) is None:
            return None
        return replace(self, estimate=strength_at(curve, cycles), target_cycles=cycles)

    def readings(self) -> list[LoadsAtLife]:
        """At the target life, and at each power of ten among the lives."""
        if (curve := self.known.curve) is None or curve.slope >= 0:
            return []
        seen = [result.cycles for result in self.results if result.cycles and result.counts]
        lives = {10**power for power in range(13) if min(seen) <= 10**power <= max(seen)}
        return [
            LoadsAtLife(
                cycles,
                tuple(curve.load_at(cycles, survival) for survival in (0.9, 0.5, 0.1)),
                curve.load_interval(cycles),
                curve.design_load(cycles, self.survival, self.confidence),
            )
            for cycles in sorted(lives | ({self.target_cycles} if self.target_cycles else set()))
        ]

    def progress_chart(self, size: Size, next_test: tuple[int, float] | None) -> bytes:
        """The one chart that shows how a stage is going. `next_test` is a number and a load."""
        if self.is_load_life and self.has_lives:
            return self.life_chart(self.known.curve, size, next_test[1] if next_test else None)
        return self.sequence_chart(size, next_test)

    def sequence_chart(
        self, size: Size = WIDE, next_test: tuple[int, float] | None = None
    ) -> bytes:
        numbers = self.numbers or range(1, len(self.results) + 1)
        fresh = {n: r for n, r in zip(numbers, self.results, strict=True) if not r.retest}
        return charts.sequence_chart(
            list(fresh.values()), self.estimate, self.load_label, size, list(fresh), next_test
        )

    def probit_chart(self) -> bytes | None:
        counted = [result for result in self.results if result.counts]
        if not counted or self.estimate is None or self.is_load_life:
            return None
        size = HALF if self.has_lives else ALONE
        return charts.probit_chart(counted, self.estimate, self.load_label, size)

    def life_chart(
        self, curve: SNCurve | None, size: Size | None = None, next_load: float | None = None
    ) -> bytes:
        size = size or (ALONE if self.is_load_life else HALF)
        return life_charts.life_chart(
            self.results, curve, self.load_label, size, self.target_cycles, next_load
        )


@dataclass(frozen=True)
class SideBySide:
    """Sets of results at one target life, and each later one's strength over the first's."""

    groups: Mapping[str, Strength]
    ratios: Sequence[Ratio]
    kind: str = ""
    """What a group is, such as a lot. It goes before a name that is a bare number."""

    @classmethod
    def of(cls, groups: Mapping[str, Strength], kind: str = "") -> "SideBySide":
        (first, reference), *others = groups.items()
        ratios = [strength_ratio(name, x.known, first, reference.known, kind) for name, x in others]
        return cls(groups, ratios, kind)

    @cached_property
    def at_finite_life(self) -> "SideBySide | None":
        """The same curves in the middle of their lives, if that is well short of the target."""
        if not all(each.known.curve for each in self.groups.values()):
            return None
        life = middle_life(result for each in self.groups.values() for result in each.results)
        if 3 * life > (self.first.target_cycles or 0):
            return None
        groups = {name: each.at_life(life) or each for name, each in self.groups.items()}
        return self.of(groups, self.kind)

    @property
    def first(self) -> Strength:
        return next(iter(self.groups.values()))

    @property
    def has_lives(self) -> bool:
        return any(r.cycles and r.counts for each in self.groups.values() for r in each.results)

    def chart(self) -> bytes:
        groups = {name: (each.results, each.curve()) for name, each in self.groups.items()}
        first = self.first
        return life_charts.overlay_chart(groups, first.load_label, ALONE, first.target_cycles)
