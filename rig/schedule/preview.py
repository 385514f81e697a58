"""Simulated stages: what a schedule will tell, from how many specimens, and when."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from rig.schedule.estimating import stage_estimate
from rig.schedule.settings import (
    KINDS,
    AdaptiveSettings,
    ScheduleSettings,
    SNSettings,
)
from rig.schedule.shifts import Shifts
from rig.schedule.stage import Context, NextTest, guesses, life_range, next_step
from rig.stats.estimate import Estimate
from rig.stats.results import Result

Life = Callable[[float], float]
"""Takes a new specimen and gives the cycles that it would last at a load."""

Hours = Callable[[NextTest, int], float]
"""Gives the time that so many cycles of a step take."""

# The SD of the strength over its mean, for a load-life stage, whose plan guesses none.
SN_SCATTER = 0.05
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
    slope_error: float | None
    """Root mean square, where the schedule gives a curve."""
    chooses_levels: bool
    """Tells a load-life schedule's two forms apart."""


def assumed_strength(
    settings: ScheduleSettings, context: Context, slope: float
) -> tuple[float, float]:
    """The mean and SD at the target life, if the plan's guesses are right.

    Set levels are taken to reach down to the strength. A first load is taken to give a life in
    the middle of the range aimed at.
    """
    if not isinstance(settings, SNSettings):
        return guesses(settings, context)
    if settings.levels_kn:
        mean = min(settings.levels_kn)
    else:
        middle = math.sqrt(math.prod(life_range(settings, context.target_cycles)))
        mean = guesses(settings, context)[0] * (middle / context.target_cycles) ** (1 / slope)
    return mean, SN_SCATTER * mean


def simulate_stage(settings: ScheduleSettings, context: Context, life: Life) -> list[Result]:
    return [result for _, result in _tests(settings, context, life)]


def _tests(
    settings: ScheduleSettings, context: Context, life: Life
) -> list[tuple[NextTest, Result]]:
    steps: list[NextTest] = []
    results: list[Result] = []
    while isinstance(step := next_step(settings, results, context), NextTest):
        cycles = max(1, round(life(step.load)))
        steps.append(step)
        results.append(
            Result(
                step.load,
                failed=cycles <= context.target_cycles,
                cycles=min(cycles, step.run_to_cycles),
                broke=cycles <= step.run_to_cycles,
                lead_in=step.lead_in,
                retest=step.retest,
            )
        )
    return list(zip(steps, results, strict=True))


def outlook(
    settings: ScheduleSettings,
    context: Context,
    truth: Truth,
    hours_of: Hours,
    shifts: Shifts,
    runs: int,
    seed: int,
    after_each: Callable[[], None],
) -> Outlook:
    """Run n has the same specimens under every schedule, which makes comparisons fairer."""
    specimens, hours, estimates = [], [], []
    for run in range(runs):
        tests = _tests(settings, context, truth.specimens((seed, run)))
        results = [result for _, result in tests]
        specimens.append(sum(not result.retest for result in results))
        hours.append([hours_of(step, result.cycles or 0) for step, result in tests])
        estimates.append(stage_estimate(settings, results, context.target_cycles) or Estimate())
        after_each()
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
        specimens=fmean(specimens),
        days=fmean(map(shifts.calendar_days, hours)),
        machine_hours=fmean(map(sum, hours)),
        answered=len(means) / runs,
        mean_error=rms_error(means, truth.mean),
        sd_error=rms_error(sds, truth.sd),
        half_width=median(half_widths) if half_widths else None,
        slope_error=rms_error([-each.curve.slope for each in estimates if each.curve], truth.slope),
        chooses_levels=not (isinstance(settings, SNSettings) and settings.levels_kn),
    )


def alternatives(
    settings: ScheduleSettings, context: Context, slope: float
) -> Iterator[ScheduleSettings]:
    """The other schedules for the same job, with the same guesses, specimens and precision."""
    mean, sd = assumed_strength(settings, context, slope)
    if isinstance(settings, SNSettings):
        yield from _other_form(settings, context, Truth(mean, sd, slope, context.target_cycles))
        return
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


def _other_form(settings: SNSettings, context: Context, truth: Truth) -> Iterator[SNSettings]:
    """For set levels, chosen ones that aim at the same lives."""
    levels = settings.levels_kn or ()
    lives = [round(min(truth.life(truth.mean, load), context.target_cycles)) for load in levels]
    if len(set(lives)) > 1:
        yield SNSettings(
            **settings.model_dump(include={"specimens", "precision_kn", "run_on_cycles"}),
            start_kn=math.sqrt(min(levels) * max(levels)),
            life_range_cycles=(max(1, min(lives)), max(2, *lives)),
        )


def rms_error(values: Sequence[float], truth: float) -> float | None:
    return math.sqrt(fmean((value - truth) ** 2 for value in values)) if values else None
