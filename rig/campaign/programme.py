"""From the record so far to what the campaign does next."""

import math
from dataclasses import dataclass, replace
from itertools import count

from rig.campaign.estimates import commanded_results, earlier_stages, same_stages
from rig.plan.loads import Capacity, bare_context
from rig.record import entries as e
from rig.record.campaign import Campaign, Specimen
from rig.schedule.stage import Done, NextTest, next_step, stage_prediction

# Clifton's, as a share of the load.
USUAL_SCATTER = 0.03
# A cautious guess of a life takes the steeper slope up to a higher load, and the other down.
_CAUTIOUS_SLOPES = (3, 12)
_NEAREST_RESULTS = 2


@dataclass(frozen=True)
class Review:
    specimen: Specimen

    @property
    def text(self) -> str:
        name = self.specimen.id
        return f"Specimen {name} is undecided. Look at the evidence, and use `rig verdict`."

    @property
    def unowned_text(self) -> str:
        """For when no process waits for the verdict."""
        return f"{self.text} Then use `rig resume`."


@dataclass(frozen=True)
class NextStage:
    stage: int


Task = Specimen | e.Planned | Review | NextStage | Done


def next_task(campaign: Campaign) -> Task:
    """A `Specimen` is one to go on with; `Planned` is one to add, or to plan again."""
    used = [specimen for specimen in campaign.specimens if specimen.mounted]
    if used and not used[-1].removed:
        return used[-1]
    if undecided := [specimen for specimen in used if specimen.outcome == "undecided"]:
        return Review(undecided[0])
    if not campaign.stages:
        return NextStage(1)
    stage = campaign.stages[-1].stage
    step = stage_step(campaign, campaign.stages[-1])
    if isinstance(step, Done) and stage == len(campaign.plan.stages):
        return Done(f"in stage {stage}, the last, {step.reason}") if stage > 1 else step
    retest_of = used[-1] if isinstance(step, NextTest) and step.retest else None
    if campaign.plan.stock is not None and _coupons(used) >= campaign.plan.stock and not retest_of:
        return Done(f"the stock of {campaign.plan.stock} specimens is used up")
    if isinstance(step, Done):
        return NextStage(stage + 1)

    planned = e.Planned(
        specimen=len(used) + 1,
        id=_unused_id(used, retest_of),
        stage=stage,
        load_range_kn=step.load,
        lead_in=step.lead_in,
        run_to_cycles=step.run_to_cycles,
        frequency_hz=step.frequency_hz,
        retest_of=retest_of.number if retest_of else None,
    )
    for waiting in campaign.specimens[len(used) :]:
        if _test(waiting) == _test(planned):
            return waiting
    return planned


def stage_step(campaign: Campaign, started: e.StageStarted) -> NextTest | Done:
    stage = started.stage
    results = commanded_results(campaign, stage)
    used = [specimen for specimen in campaign.specimens if specimen.mounted]
    context = replace(
        bare_context(campaign.plan, stage, Capacity.of(campaign.bench)),
        earlier=earlier_stages(campaign, stage),
        predicted=started.drawing_strength_kn,
        first_load=started.first_load_kn,
        # A retest that ended invalid leaves no result, but it has used the coupon.
        can_retest=bool(used) and used[-1].outcome == "runout",
    )
    if stage_prediction(context) is None:
        context = replace(context, predicted=_rough_strength_kn(campaign, stage))
    return next_step(campaign.plan.stages[stage - 1].schedule, results, context)


def expected_life_cycles(campaign: Campaign, specimen: Specimen) -> int | None:
    """A guess of this specimen's life that errs on the short side, or None if nothing is known.

    It scales the lives at the nearest loads, and fits nothing, so it is quick enough for any tick.
    """
    lives = [
        (math.log(specimen.load_range_kn / result.load), result.cycles)
        for stage in same_stages(campaign, specimen.stage)
        for result in commanded_results(campaign, stage)
        if result.cycles and result.id != specimen.id
    ]
    nearest = sorted(lives, key=lambda life: (abs(life[0]), life[1]))[:_NEAREST_RESULTS]
    guesses = (cycles * math.exp(-_CAUTIOUS_SLOPES[rise > 0] * rise) for rise, cycles in nearest)
    return min((math.ceil(guess) for guess in guesses), default=None)


def _coupons(used: list[Specimen]) -> int:
    return sum(specimen.retest_of is None for specimen in used)


def _test(specimen: Specimen | e.Planned) -> object:
    return specimen.stage, specimen.load_range_kn, specimen.frequency_hz, specimen.retest_of


def _rough_strength_kn(campaign: Campaign, stage: int) -> tuple[float, float] | None:
    """Where earlier stages gave no estimate: their last load for each weld, and a usual scatter."""
    earlier = [each for each in campaign.specimens if each.stage < stage and each.mounted]
    if not earlier:
        return None
    welds, their_welds = (
        campaign.plan.stages[n - 1].joint.welds for n in (stage, earlier[-1].stage)
    )
    mean_kn = earlier[-1].load_range_kn * welds / their_welds
    return mean_kn, USUAL_SCATTER * mean_kn


def _unused_id(used: list[Specimen], retest_of: Specimen | None) -> str:
    """A retest keeps its coupon's ID, with a mark."""
    if retest_of:
        names = (f"{retest_of.id}-R{n if n > 1 else ''}" for n in count(1))
    else:
        names = (f"S{n:03d}" for n in count(_coupons(used) + 1))
    taken = {specimen.id.casefold() for specimen in used}
    return next(name for name in names if name.casefold() not in taken)
