"""Lives at another loss of stiffness, from the recorded history. The record is not changed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rig.campaign.logged import UNDATED_OVERLOAD, Logged
from rig.errors import InputError
from rig.plan.file import Plan
from rig.record import entries as e
from rig.record.campaign import Campaign, Specimen
from rig.record.reader import read_campaign, read_history
from rig.trial.criteria.criterion import Broke, Change, Finding, GaveWay, InDoubt
from rig.trial.criteria.crossing import Crossing
from rig.trial.criteria.stiffness import Stiffness
from rig.trial.thinning import swing_of


def read_again(folder: Path, percent: float | None) -> Campaign:
    """The campaign as if its plan had named this loss of stiffness, beside its other criteria."""
    campaign = read_campaign(folder)
    if percent is None:
        return campaign
    if not 0 < percent <= 100:
        raise InputError(
            f"--stiffness-loss-percent should be above 0 and up to 100, not {percent:g}"
        )
    specimens = []
    for specimen in campaign.specimens:
        if _is_open_to_it(specimen):
            loads = read_history(folder, specimen.number).loads
            specimen = _judged(specimen, loads, campaign.target_cycles(specimen), percent)
        specimens.append(specimen)
    return replace(campaign, plan=_plan(campaign.plan, percent), specimens=specimens)


def _is_open_to_it(specimen: Specimen) -> bool:
    """A person's verdict stands, and so does the rig's own doubt about a test that it ran."""
    if not specimen.verdicts or specimen.verdicts[-1].by:
        return False
    if specimen.imported:
        overloaded = specimen.verdicts[-1].reason.startswith(UNDATED_OVERLOAD)
        return specimen.imported.control != "static" and not overloaded
    return specimen.outcome in ("failure", "runout")


def _finding(specimen: Specimen, loads: Sequence[e.LoadMeasured], percent: float) -> Finding:
    by_peak = specimen.imported and specimen.imported.control == "stroke"
    criterion = Stiffness(Crossing(percent))
    for load in loads:
        change = Change(swing_of(load), load.loss_percent, load.extra_stroke_mm)
        criterion = criterion.take(replace(change, loss_of="peak load") if by_peak else change)
    if (parted_cycle := _parted_cycle(specimen, loads)) is not None:
        return criterion.take(GaveWay(parted_cycle, parted=True)).finding
    if specimen.broke:  # The test ended there, so its last readings need no more to confirm them.
        return criterion.take(GaveWay(specimen.broke.latest_cycle, parted=False)).finding
    return criterion.finding


def _parted_cycle(specimen: Specimen, loads: Sequence[e.LoadMeasured]) -> int | None:
    if specimen.imported:
        return specimen.imported.parted_cycle
    if (broke := specimen.broke) is None:
        return None
    # Only parting meets the stiffness criterion without a reading at its threshold.
    most_percent = max((load.loss_percent or 0.0 for load in loads), default=0.0)
    unread = broke.criterion == "stiffness" and most_percent < (broke.threshold or 0.0)
    return broke.cycle if unread or broke.criterion == "separation" else None


def _judged(
    specimen: Specimen, loads: Sequence[e.LoadMeasured], target: int, percent: float
) -> Specimen:
    def given(outcome: e.Outcome, reason: str, broke: e.Broke | None = None) -> Specimen:
        verdict = specimen.verdicts[-1].model_copy(update={"outcome": outcome, "reason": reason})
        return replace(specimen, broke=broke, verdicts=[verdict])

    was, finding = specimen.broke, _finding(specimen, loads, percent)
    logged = _logged(specimen, loads) if specimen.imported else None
    by_other = was is not None and was.criterion != "stiffness"
    if isinstance(finding, InDoubt):
        return given("undecided", finding.why)
    if isinstance(finding, Broke):
        if was and by_other and was.cycle <= finding.cycle:
            return specimen
        outcome, reason = logged.verdict(finding, target) if logged else _watched(finding, target)
        dated = outcome != "undecided"
        return given(outcome, reason, broke_entry(finding, specimen.number) if dated else None)
    if logged and specimen.outcome == "runout":
        # Rows are thinned, so the last measurement need only be near the target.
        if (last := finding.cycle or 0) < 0.95 * target:
            return given("undecided", f"The stiffness was last measured at cycle {last:,}.")
        if late := logged.late_start(target):
            return given("undecided", late)
    if was is None or by_other:
        return specimen
    reason = f"The test ended at cycle {specimen.cycles:,}, before a loss of {percent:g} %."
    carried = specimen.cycles - (logged.off_cycles if logged else 0)
    return given("runout" if carried >= target else "undecided", reason)


def _logged(specimen: Specimen, loads: Sequence[e.LoadMeasured]) -> Logged:
    measured = (load.cycle for load in loads if load.loss_percent is not None)
    off_cycles = sum(segment.out_of_tolerance_cycles for segment in specimen.segments)
    return Logged(off_cycles, next(measured, None))


def _watched(broke: Broke, target: int) -> tuple[e.Outcome, str]:
    """The verdict on a break in a test that the rig itself followed."""
    if broke.earliest_cycle < target < broke.latest_cycle:
        return "undecided", f"{broke.observed} The target lies between two readings."
    return "failure" if broke.cycle <= target else "runout", broke.observed


def broke_entry(broke: Broke, specimen: int) -> e.Broke:
    told = {name: value for name, value in vars(broke).items() if name != "observed"}
    return e.Broke(specimen=specimen, **told)


def _plan(plan: Plan, percent: float) -> Plan:
    stages = []
    for stage in plan.stages:
        criteria = tuple(dict.fromkeys([*stage.joint.criteria, "stiffness"]))
        joint = stage.joint.model_copy(update={"criterion": criteria})
        stages.append(stage.model_copy(update={"joint": joint}))
    limits = plan.limits.model_copy(update={"stiffness_loss_percent": percent})
    return plan.model_copy(update={"limits": limits, "stages": tuple(stages)})
