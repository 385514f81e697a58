"""One stage of a campaign: results so far in, next load out.

NumPy is imported only by the schedules and estimates that need it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rig.errors import InputError
from rig.schedule import staircase
from rig.schedule.reach import Reach
from rig.schedule.settings import (
    AdaptiveSettings,
    NeyerSettings,
    ProbitSettings,
    ScheduleSettings,
    StaircaseSettings,
)
from rig.stats.estimate import Estimate
from rig.stats.multiweld import per_weld, single_weld
from rig.stats.results import Result

if TYPE_CHECKING:
    from rig.stats.methods import Method

# A handful of specimens can agree by luck, so no stage claims its precision with fewer.
FEWEST_FOR_PRECISION = 8
# A rough interval this many times too wide settles the question without a full estimate.
_CLEARLY = 1.3


@dataclass(frozen=True)
class Earlier:
    """A finished stage of the same campaign."""

    welds: int
    estimate: Estimate | None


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

    def show(self, load: float) -> str:
        return f"{load:g} {self.unit}".rstrip()


@dataclass(frozen=True)
class Step:
    """The next test. `suggested` marks a predicted first load, which a person may change."""

    load: float
    lead_in: bool
    run_to_cycles: int
    suggested: bool = False


@dataclass(frozen=True)
class Done:
    reason: str


def next_step(
    settings: ScheduleSettings, results: Sequence[Result], context: Context
) -> Step | Done:
    """`results` are the stage's valid ones, in test order. InputError if it cannot start."""
    if len(results) >= settings.specimens:
        if settings.specimens == 1:
            return Done("the one specimen is tested")
        return Done(f"all {settings.specimens} specimens are tested")
    if _precise_enough(settings, results, context):
        return Done(f"the mean is known to ± {context.show(settings.precision_kn or 0)}")
    run_to_cycles = settings.run_on_cycles or context.target_cycles
    if run_to_cycles < context.target_cycles:
        raise InputError(
            f"run_on_cycles ({run_to_cycles:,}) is below the target life of "
            f"{context.target_cycles:,} cycles"
        )
    reach = Reach(context.resolution, context.max_load)
    mean, sd = guesses(settings, context)
    if not results and not reach.allows(mean):
        raise InputError(
            f"the first load range, {context.show(mean)}, is outside what the limits allow "
            f"({context.resolution:g} to {context.show(reach.highest)})"
        )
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
    return Step(load, staircase.in_lead_in(results, coarse_steps), run_to_cycles, suggested)


def stage_estimate(
    settings: ScheduleSettings, results: Sequence[Result], context: Context
) -> Estimate | None:
    """The estimate by the schedule's own method, without the lead-in. None before any result."""
    from rig.stats.methods import estimate_strength

    if not results:
        return None
    counted = [result for result in results if not result.lead_in]
    if not counted:
        warning = "Only the lead-in is tested, and it is left out of the estimate."
        return Estimate(method=settings.method, warnings=(warning,))
    return estimate_strength(
        counted, _estimator(settings), settings.distribution, context.target_cycles
    )


def stage_prediction(context: Context) -> tuple[float, float] | None:
    """The whole joint's mean and SD as they were expected before the stage began.

    The latest stage with the same number of welds comes first, then the drawing, then the
    multi-weld model from the latest of the stages with the fewest welds.
    """
    known = {
        stage.welds: (stage.estimate.mean, stage.estimate.sd)
        for stage in context.earlier
        if stage.estimate and stage.estimate.mean and stage.estimate.sd
    }
    if context.welds in known:
        return known[context.welds]
    if context.predicted is not None or not known:
        return context.predicted
    welds = min(known)
    mean, sd = known[welds]
    mean, sd = per_weld(*single_weld(mean / welds, sd / welds, welds), context.welds)
    return (mean * context.welds, sd * context.welds) if mean > 0 else None


def guesses(settings: ScheduleSettings, context: Context) -> tuple[float, float]:
    """The mean and SD that the stage starts from: a person's, the plan's, or the prediction."""
    mean, sd = _stated(settings)
    if context.first_load is not None:
        if not 0 < context.first_load < math.inf:
            raise InputError(f"the first load must be above zero, not {context.first_load:g}")
        mean = context.first_load
    predicted_mean, predicted_sd = stage_prediction(context) or (None, None)
    mean, sd = mean or predicted_mean, sd or predicted_sd
    if mean is None or sd is None:
        missing = [key for key, value in (("start_kn", mean), ("step_kn", sd)) if value is None]
        raise InputError(
            f"the schedule needs {' and '.join(missing)}, because no earlier stage or drawing "
            "gives a mean and an SD to start from"
        )
    return mean, sd


def _estimator(settings: ScheduleSettings) -> "Method":
    return "probit" if settings.method == "neyer" else settings.method


def _stated(settings: ScheduleSettings) -> tuple[float | None, float | None]:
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
        case AdaptiveSettings():
            from rig.schedule import adaptive

            return adaptive.next_load(results, mean, sd, reach, target_cycles, run_to_cycles)


def _precise_enough(
    settings: ScheduleSettings, results: Sequence[Result], context: Context
) -> bool:
    if settings.precision_kn is None or len(results) < FEWEST_FOR_PRECISION:
        return False
    from rig.stats.methods import rough_half_width

    counted = [result for result in results if not result.lead_in]
    if not counted or len({result.failed for result in results}) < 2:
        return False
    rough = rough_half_width(
        counted, _estimator(settings), settings.distribution, context.target_cycles
    )
    if rough > _CLEARLY * settings.precision_kn:
        return False
    estimate = stage_estimate(settings, results, context)
    if estimate is None or estimate.mean is None or estimate.mean_interval is None:
        return False
    low, high = estimate.mean_interval
    return max(high - estimate.mean, estimate.mean - low) <= settings.precision_kn
