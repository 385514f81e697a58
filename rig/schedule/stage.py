"""One stage of a campaign: results so far in, next load out.

Every plan is read through this module, so NumPy and SciPy are imported only by the schedules that
need them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rig.errors import InputError
from rig.schedule import sn, staircase
from rig.schedule.estimating import precise_enough
from rig.schedule.prediction import Earlier, Predicted, predict
from rig.schedule.reach import Reach
from rig.schedule.settings import (
    AdaptiveSettings,
    NeyerSettings,
    ProbitSettings,
    ScheduleSettings,
    SNSettings,
    StaircaseSettings,
)
from rig.stats.results import Result

# Chosen levels aim at these shares of the target life, unless the plan gives a range of lives.
_LIFE_RANGE = (0.005, 0.2)


@dataclass(frozen=True)
class Context:
    """What a schedule knows beside its own results. Every load is a range on the whole joint."""

    resolution: float
    max_load: float
    target_cycles: int
    welds: int
    earlier: tuple[Earlier, ...] = ()
    predicted: tuple[float, float] | None = None
    """The mean and SD that the stage's drawing gives."""
    first_load: float | None = None
    """A person's choice, which replaces the guess of the mean."""
    unit: str = "kN"
    can_retest: bool = True
    """Whether the last result's coupon is still as that test left it."""

    def show(self, load: float) -> str:
        return f"{load:g} {self.unit}".rstrip()


@dataclass(frozen=True)
class NextTest:
    """`suggested` marks a predicted first load, which a person may change."""

    load: float
    lead_in: bool
    run_to_cycles: int
    suggested: bool = False
    frequency_hz: float | None = None
    """None for the stage's own."""
    retest: bool = False
    """Whether it is the last result's coupon, tested again."""


@dataclass(frozen=True)
class Done:
    reason: str


def next_step(
    settings: ScheduleSettings,
    results: Sequence[Result],
    context: Context,
    expected: Sequence[Result] = (),
) -> NextTest | Done:
    """`results` are the stage's valid ones, in test order. InputError if it cannot start.

    `expected` stand for specimens that are still running. They steer the load, and nothing else.
    """
    run_to_cycles = settings.run_on_cycles or context.target_cycles
    if run_to_cycles < context.target_cycles:
        raise InputError(
            f"run_on_cycles ({run_to_cycles:,}) is below the target life of "
            f"{context.target_cycles:,} cycles"
        )
    reach = Reach(context.resolution, context.max_load)
    if results and (retest := _retest(settings, results[-1], context, reach)):
        return retest
    fresh = [result for result in results if not result.retest]
    if precise_enough(settings, fresh, context.target_cycles):
        return Done(f"the mean is known to ± {context.show(settings.precision_kn or 0)}")
    fresh += expected
    if isinstance(settings, SNSettings) and settings.levels_kn:
        return _level_step(settings, fresh, context, reach, run_to_cycles)
    if len(fresh) >= settings.specimens:
        return _all_tested(settings)
    return _chosen_step(settings, fresh, context, reach, run_to_cycles)


def _all_tested(settings: ScheduleSettings) -> Done:
    if settings.specimens == 1:
        return Done("the one specimen is tested")
    return Done(f"all {settings.specimens} specimens are tested")


def _retest(
    settings: ScheduleSettings, last: Result, context: Context, reach: Reach
) -> NextTest | None:
    if not (settings.retest_factor and context.can_retest) or last.has_broken or last.retest:
        return None
    load, frequency_hz = reach.nearest(last.load * settings.retest_factor), None
    if load <= last.load:
        return None
    if isinstance(settings, SNSettings) and settings.levels_kn and settings.frequencies_hz:
        frequency_hz = settings.frequencies_hz[sn.nearest_level(load, settings.levels_kn)]
    return NextTest(load, False, context.target_cycles, frequency_hz=frequency_hz, retest=True)


def _level_step(
    settings: SNSettings,
    results: Sequence[Result],
    context: Context,
    reach: Reach,
    run_to_cycles: int,
) -> NextTest | Done:
    if context.first_load is not None:
        raise InputError("the plan sets this stage's levels, so its first load cannot be chosen")
    levels: list[float] = []
    for level in settings.levels_kn or ():
        _require_reach("the level", level, context, reach)
        if (load := reach.nearest(level)) in levels:
            raise InputError(
                f"two levels are both {context.show(load)} at the machine's resolution; give it "
                "once, with more replicates"
            )
        levels.append(load)
    index = sn.next_level(results, levels, settings.replicates_by_level)
    if index is None:
        return _all_tested(settings)
    frequency_hz = settings.frequencies_hz[index] if settings.frequencies_hz else None
    return NextTest(levels[index], False, run_to_cycles, frequency_hz=frequency_hz)


def _require_reach(name: str, load: float, context: Context, reach: Reach) -> None:
    if not reach.allows(load):
        raise InputError(
            f"{name}, {context.show(load)}, is outside what the limits allow "
            f"({context.resolution:g} to {context.show(reach.highest)})"
        )


def _chosen_step(
    settings: ScheduleSettings,
    results: Sequence[Result],
    context: Context,
    reach: Reach,
    run_to_cycles: int,
) -> NextTest | Done:
    mean, sd = guesses(settings, context)
    if not results:
        _require_reach("the first load range", mean, context, reach)
    if not results and context.first_load is not None:
        load: float | None = reach.nearest(context.first_load)
    else:
        load = _next_load(settings, results, mean, sd, reach, context.target_cycles, run_to_cycles)
    if load is None:
        last = context.show(results[-1].load)
        if results[-1].failed:
            return Done(f"a specimen failed at {last}, the lowest level there is")
        return Done(
            f"a specimen survived {last}, and the next level is over the limit "
            f"of {context.show(reach.highest)} on the load range"
        )
    coarse_steps = settings.coarse_steps if isinstance(settings, StaircaseSettings) else 1
    suggested = not results and context.first_load is None and _stated(settings)[0] is None
    return NextTest(load, staircase.in_lead_in(results, coarse_steps), run_to_cycles, suggested)


def stage_prediction(context: Context) -> Predicted | None:
    """The whole joint's strength as it was expected before the stage began."""
    return predict(context.welds, context.earlier, context.predicted)


def life_range(settings: SNSettings, target_cycles: int) -> tuple[int, int]:
    """The shortest and the longest life that chosen levels aim at."""
    if settings.life_range_cycles:
        return settings.life_range_cycles
    shortest, longest = (max(1, round(share * target_cycles)) for share in _LIFE_RANGE)
    return shortest, longest


def guesses(settings: ScheduleSettings, context: Context) -> tuple[float, float]:
    """The mean and SD that the stage starts from: a person's, the plan's, or the prediction.

    For a load-life curve, the first is the first load, and the second is not used.
    """
    mean, sd = _stated(settings)
    if context.first_load is not None:
        if not 0 < context.first_load < math.inf:
            raise InputError(f"the first load must be above zero, not {context.first_load:g}")
        mean = context.first_load
    if not (mean and sd) and (predicted := stage_prediction(context)):
        sd = sd or predicted.sd
        mean = mean or _first_load(settings, predicted.mean, context)
    if mean is None or sd is None:
        missing = [key for key, value in (("start_kn", mean), ("step_kn", sd)) if value is None]
        wanted = "levels_kn or start_kn" if settings.method == "sn" else " and ".join(missing)
        raise InputError(
            f"the schedule needs {wanted}, because no earlier stage or drawing "
            "gives a mean and an SD to start from"
        )
    return mean, sd


def _first_load(settings: ScheduleSettings, strength: float, context: Context) -> float:
    """A load-life curve begins above the strength, where a specimen is sure to give a life."""
    if not isinstance(settings, SNSettings):
        return strength
    middle = math.sqrt(math.prod(life_range(settings, context.target_cycles)))
    wanted = strength * math.pow(context.target_cycles / middle, 1 / sn.USUAL_SLOPE)
    return max(strength, min(wanted, Reach(context.resolution, context.max_load).highest))


def _stated(settings: ScheduleSettings) -> tuple[float | None, float | None]:
    if isinstance(settings, SNSettings):
        return settings.start_kn, 0.0
    if not isinstance(settings, NeyerSettings):
        return settings.start_kn, settings.step_kn
    low, high = settings.mean_min_kn, settings.mean_max_kn
    middle = (low + high) / 2 if low is not None and high else settings.start_kn
    return middle, settings.sd_guess_kn or settings.step_kn


def _next_load(
    settings: ScheduleSettings,
    results: Sequence[Result],
    mean: float,
    sd: float,
    reach: Reach,
    target_cycles: int,
    run_to_cycles: int,
) -> float | None:
    match settings:
        case StaircaseSettings():
            return staircase.next_load(
                results, mean, sd, reach, settings.coarse_steps, settings.distribution
            )
        case ProbitSettings():
            from rig.schedule import probit

            survivals = [percent / 100 for percent in settings.survival_percent]
            shared = settings.specimens / sum(map(probit.group_weight, survivals))
            size = settings.group_size or shared
            return probit.next_load(results, mean, sd, reach, survivals, size)
        case NeyerSettings():
            from rig.schedule import neyer

            low = mean - 4 * sd if settings.mean_min_kn is None else settings.mean_min_kn
            high = settings.mean_max_kn or mean + 4 * sd
            return neyer.next_load(results, low, high, sd, reach)
        case SNSettings():
            lives = life_range(settings, target_cycles)
            if 1 < run_to_cycles < lives[1]:
                raise InputError(
                    f"the longest life aimed at, {lives[1]:,} cycles, is beyond the runout at "
                    f"{run_to_cycles:,}"
                )
            return sn.chosen_load(results, mean, lives, reach)
        case AdaptiveSettings():
            from rig.schedule import adaptive

            return adaptive.next_load(results, mean, sd, reach, target_cycles, run_to_cycles)
