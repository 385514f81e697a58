"""What a comparison says beyond its ratios, in the terminal and on the page alike."""

from collections.abc import Sequence
from statistics import median

from rig.campaign.inputs import Input
from rig.campaign.result_set import stage_group, stage_labels
from rig.record.campaign import Campaign
from rig.report.conditions import failure_in_words, load_ratio
from rig.report.strength import SideBySide, Strength
from rig.stats.analysis import Analysis
from rig.stats.groups import Comparison
from rig.tables.selection import comparable

# The ratios that two machines achieve for one setting differ by less than this.
_SAME_RATIO = 0.05


def strength_of(analysis: Analysis) -> Strength:
    return Strength(
        analysis.results,
        analysis.strength,
        analysis.target_cycles,
        analysis.unit,
        in_test_order=analysis.ordered,
        survival=analysis.survival,
        confidence=analysis.confidence,
    )


def side_by_side(comparison: Comparison) -> SideBySide:
    strengths = {name: strength_of(each) for name, each in comparison.groups.items()}
    return SideBySide(strengths, comparison.ratios, comparison.column)


def unlike_tests(inputs: Sequence[Input]) -> tuple[str, ...]:
    """Warns of differences in testing, which could pass for a difference in strength."""
    stages = [(x.path, x.campaign, n) for x in inputs if x.campaign for n in x.stages]
    criteria = {_criteria(campaign, n): path for path, campaign, n in stages}
    ratios = {_load_ratio(campaign, n): path for path, campaign, n in stages}
    welds = {c.plan.stages[n - 1].joint.welds: path for path, c, n in stages if not c.imported}
    known = [ratio for ratio in ratios if ratio is not None]
    differences = []
    if len(criteria) > 1:
        differences.append(("failure criteria", criteria))
    if known and max(known) - min(known) > _SAME_RATIO:
        differences.append(("load ratios", {f"{ratio:g}": ratios[ratio] for ratio in known}))
    if len(welds) > 1:
        differences.append(("numbers of welds", {str(n): path for n, path in welds.items()}))
    cure = " To read every life at one loss of stiffness, use --stiffness-loss-percent."
    return tuple(
        f"The {what} differ: {'; '.join(f'in {path}, {each}' for each, path in found.items())}."
        + cure * (found is criteria)
        for what, found in differences
    )


def mixed_joints(inputs: Sequence[Input], by: str | None) -> tuple[str, ...]:
    """Warns where one estimate rests on campaigns of different materials, lots or the like."""
    found: dict[tuple[str, str], dict[str, str]] = {}
    for campaign, stage in ((x.campaign, n) for x in inputs if x.campaign for n in x.stages):
        group = comparable(stage_group(campaign, stage, by))
        for name, label in stage_labels(campaign, stage).items():
            if label and name != "campaign":
                found.setdefault((group, name), {}).setdefault(comparable(label), label)
    return tuple(
        f"Results that differ in {name} are pooled: {', '.join(labels.values())}."
        for (_, name), labels in found.items()
        if len(labels) > 1
    )


def _criteria(campaign: Campaign, stage: int) -> str:
    """A specimen that parts has lost all its stiffness, so separation adds nothing to that."""
    by_stiffness = "stiffness" in campaign.plan.stages[stage - 1].joint.criteria
    return failure_in_words(campaign, stage, leave_out="separation" if by_stiffness else None)


def _load_ratio(campaign: Campaign, stage: int) -> float | None:
    ratios = (load_ratio(campaign, x) for x in campaign.specimens if x.stage == stage)
    known = [ratio for ratio in ratios if ratio is not None]
    return median(known) if known else None
