"""Each stage of a campaign with its results, its estimate and what was predicted for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rig.campaign.estimates import (
    campaign_estimate,
    earlier_stages,
    pooled_estimate,
    same_stages,
    stage_results,
)
from rig.plan.file import Stage
from rig.plan.joint import Joint
from rig.record.campaign import Campaign, Specimen
from rig.report.figure import WIDE
from rig.report.miner import BlockDamage, block_damage
from rig.report.strength import SideBySide, Strength
from rig.report.strength_charts import comparison_chart
from rig.report.wording import plural, stages_name
from rig.schedule.prediction import Predicted, predict
from rig.schedule.settings import SNSettings


@dataclass(frozen=True)
class Pool:
    """Stages of the same joint and loading, taken as one set of results."""

    stages: tuple[int, ...]
    strength: Strength

    @property
    def name(self) -> str:
        return stages_name(self.stages)


@dataclass(frozen=True)
class StageSummary:
    number: int
    planned: Stage
    specimens: list[Specimen]
    strength: Strength
    predicted: Predicted | None
    damage: BlockDamage | None
    imported: bool
    """Whether its joint is unknown, and `planned` only holds its place."""
    pool: Pool | None = None
    """Only the last of a pool's stages has it."""
    is_pooled: bool = False

    @property
    def speaks_only_in_a_pool(self) -> bool:
        """Whether it has nothing to say by itself, such as a stage of one specimen."""
        return self.is_pooled and self.strength.known.mean is None

    @property
    def tested(self) -> int:
        return sum(not result.retest for result in self.strength.results)

    @property
    def predicted_kn(self) -> tuple[float, float] | None:
        """The whole joint's mean and SD, as its drawing or the earlier stages predict them."""
        return self.predicted and (self.predicted.mean, self.predicted.sd)

    @property
    def predicted_from(self) -> str:
        """Which results the prediction rests on, in words."""
        if self.predicted is None or (source := self.predicted.source) is None:
            return "its drawing"
        count = plural(source.estimate.specimens if source.estimate else 0, "result")
        model = ", by the weakest-link model" * (self.predicted.basis == "weakest link")
        unlike = ", although that is another joint or loading" * (not source.alike)
        return f"the {count} of {stages_name(source.stages)}{model}{unlike}"

    @property
    def damage_curve_name(self) -> str:
        return stages_name(self.damage.curve_stages) if self.damage else ""

    @property
    def heading(self) -> str:
        return f"Stage {self.number}: {self.title}"

    @property
    def joint(self) -> Joint:
        return self.planned.joint

    @property
    def title(self) -> str:
        return self.planned.name or plural(self.joint.welds, "weld")

    def per_weld(self, value: float | None) -> float | None:
        return None if value is None else value / self.joint.welds

    @property
    def width_per_weld_mm(self) -> float | None:
        """From the widths measured at mounting, where there are any."""
        measured = [x.mounted.width_mm for x in self.specimens if x.mounted and x.mounted.width_mm]
        width_mm = sum(measured) / len(measured) if measured else self.joint.width_mm
        return width_mm and width_mm / self.joint.welds

    @property
    def range_errors(self) -> list[float]:
        """Each counted specimen's achieved range over its commanded one, less 1."""
        return [
            (achieved[0] - achieved[1]) / specimen.load_range_kn - 1
            for specimen in self.specimens
            if is_valid(specimen) and (achieved := specimen.achieved_kn)
        ]


def is_valid(specimen: Specimen) -> bool:
    return specimen.outcome in ("failure", "runout")


def summarise_stages(campaign: Campaign) -> list[StageSummary]:
    """The stages that have begun, or else the first."""
    numbers = range(1, max(1, len(campaign.stages)) + 1)
    stages = {number: _summarise(campaign, number) for number in numbers}
    for number in reversed(numbers):
        if stages[number].is_pooled or len(same_stages(campaign, number)) == 1:
            continue
        pooled = pooled_estimate(campaign, number)
        if len(pooled.stages) > 1 and stages[number].strength.results:
            results = [result for n in pooled.stages for result in stages[n].strength.results]
            strength = replace(
                stages[number].strength,
                results=results,
                estimate=pooled.estimate,
                numbers=[place for n in pooled.stages for place in stages[n].strength.numbers],
                in_test_order=False,
            )
            stages |= {n: replace(stages[n], is_pooled=True) for n in pooled.stages}
            stages[number] = replace(stages[number], pool=Pool(pooled.stages, strength))
    return list(stages.values())


def compare_stages(stages: Sequence[StageSummary]) -> list[SideBySide]:
    """Stages with as many welds and the same blocks, each beside the first, at its target life."""
    by_kind: dict[object, dict[str, Strength]] = {}
    for stage in stages:
        if stage.strength.known.mean is None:
            continue
        groups = by_kind.setdefault((stage.joint.welds, stage.planned.blocks), {})
        life = next(iter(groups.values()), stage.strength).target_cycles
        if life and (strength := stage.strength.at_life(life)):
            named = f" ({stage.planned.name})" if stage.planned.name else ""
            groups[f"Stage {stage.number}{named}"] = strength
    return [SideBySide.of(groups) for groups in by_kind.values() if len(groups) > 1]


def prediction_chart(stages: Sequence[StageSummary]) -> bytes | None:
    if not any(stage.predicted for stage in stages):
        return None
    rows = [
        (
            f"{stage.number}: {plural(stage.joint.welds, 'weld')}",
            stage.joint.welds,
            stage.predicted.mean if stage.predicted else None,
            stage.strength.estimate,
        )
        for stage in stages
    ]
    return comparison_chart(rows, WIDE)


def _summarise(campaign: Campaign, number: int) -> StageSummary:
    specimens = [x for x in campaign.specimens if x.stage == number and x.mounted]
    strength = Strength(
        stage_results(campaign, number),
        campaign_estimate(campaign, number),
        target_cycles=campaign.plan.conditions(number).target_cycles,
        unit="kN",
        quantity="Load range",
        numbers=[specimen.number for specimen in specimens if is_valid(specimen)],
    )
    planned, predicted = campaign.plan.stages[number - 1], _prediction(campaign, number)
    return StageSummary(
        number,
        planned,
        specimens,
        strength,
        predicted,
        block_damage(campaign, number),
        campaign.imported,
    )


def _prediction(campaign: Campaign, number: int) -> Predicted | None:
    """One from another joint or loading is shown only where the schedule had to start from it."""
    started = [each for each in campaign.stages if each.stage == number]
    if not started:
        return None
    stage = campaign.plan.stages[number - 1]
    predicted = predict(
        stage.joint.welds, earlier_stages(campaign, number), started[-1].drawing_strength_kn
    )
    schedule = stage.schedule
    stated = schedule.start_kn or (isinstance(schedule, SNSettings) and schedule.levels_kn)
    unlike = predicted and predicted.source and not predicted.source.alike
    return None if unlike and stated else predicted
