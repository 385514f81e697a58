"""Simulated stages: what a schedule will tell, from how many specimens, and when."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from rig.schedule.settings import (
    KINDS,
    AdaptiveSettings,
    ScheduleSettings,
)
from rig.schedule.shifts import Shifts
from rig.schedule.stage import Context, Step, guesses, next_step, stage_estimate
from rig.stats.estimate import Estimate
from rig.stats.results import Result

Life = Callable[[float], float]
"""Takes a new specimen and gives the cycles that it would last at a load."""

# A 16-hour night holds 1.4 times the 11 hours of a million cycles at 25 Hz.
RUN_ON = 1.4


@dataclass(frozen=True)
class Truth:
    """An assumed truth: a normal strength at the target life, and life as load^-slope."""

    mean: float
    sd: float
    slope: float
    target_cycles: int

    def life(self, strength: float, load: float) -> float:
        log_ratio = math.log(max(strength, 1e-9 * self.mean) / load)
        return self.target_cycles * math.exp(min(self.slope * log_ratio, 100))

    def specimens(self, seed: int | Sequence[int]) -> Life:
        random = np.random.default_rng(seed)
        return lambda load: self.life(random.normal(self.mean, self.sd), load)


@dataclass(frozen=True)
class Outlook:
    """One schedule over many simulated stages. Errors are in the unit of the loads."""

    method: str
    run_on_cycles: int | None
    specimens: float
    days: float
    machine_hours: float
    answered: float
    """The share of stages that gave a mean. The figures below describe those."""
    mean_error: float | None
    """Root mean square."""
    sd_error: float | None
    half_width: float | None
    """The median, of the mean's 95 % interval."""


def simulate_stage(settings: ScheduleSettings, context: Context, life: Life) -> list[Result]:
    results: list[Result] = []
    while isinstance(step := next_step(settings, results, context), Step):
        cycles = max(1, round(life(step.load)))
        results.append(
            Result(
                step.load,
                failed=cycles <= context.target_cycles,
                cycles=min(cycles, step.run_to_cycles),
                broke=cycles <= step.run_to_cycles,
                lead_in=step.lead_in,
            )
        )
    return results


def outlook(
    settings: ScheduleSettings,
    context: Context,
    truth: Truth,
    frequency_hz: float,
    shifts: Shifts,
    runs: int,
    seed: int,
    after_each: Callable[[], None],
) -> Outlook:
    """Run n has the same specimens under every schedule, which makes comparisons fairer."""
    stages, estimates = [], []
    for run in range(runs):
        stages.append(simulate_stage(settings, context, truth.specimens((seed, run))))
        estimates.append(stage_estimate(settings, stages[-1], context) or Estimate())
        after_each()
    hours = [[(result.cycles or 0) / frequency_hz / 3600 for result in stage] for stage in stages]
    means = [estimate.mean for estimate in estimates if estimate.mean is not None]
    sds = [estimate.sd for estimate in estimates if estimate.sd is not None]
    half_widths = [
        (estimate.mean_interval[1] - estimate.mean_interval[0]) / 2
        for estimate in estimates
        if estimate.mean is not None and estimate.mean_interval
    ]
    return Outlook(
        method=settings.method,
        run_on_cycles=settings.run_on_cycles,
        specimens=fmean(map(len, stages)),
        days=fmean(map(shifts.calendar_days, hours)),
        machine_hours=fmean(map(sum, hours)),
        answered=len(means) / runs,
        mean_error=rms_error(means, truth.mean),
        sd_error=rms_error(sds, truth.sd),
        half_width=median(half_widths) if half_widths else None,
    )


def alternatives(settings: ScheduleSettings, context: Context) -> Iterator[ScheduleSettings]:
    """The other schedules, with the same guesses, specimens and precision."""
    mean, sd = guesses(settings, context)
    shared = settings.model_dump(include={"specimens", "distribution", "precision_kn"})
    for kind in KINDS:
        if not isinstance(settings, kind):
            run_on = settings.run_on_cycles or round(RUN_ON * context.target_cycles)
            yield kind(
                **shared,
                start_kn=mean,
                step_kn=sd,
                run_on_cycles=run_on if kind is AdaptiveSettings else None,
            )


def rms_error(values: Sequence[float], truth: float) -> float | None:
    return math.sqrt(fmean((value - truth) ** 2 for value in values)) if values else None
