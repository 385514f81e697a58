"""The test itself: a look under load, then cycles, until a criterion is met or the goal is."""

from dataclasses import replace

from rig.prose import sentence
from rig.trial import inspections, measuring, verdicts, watch
from rig.trial.cracks.sighting import Place
from rig.trial.criteria.criterion import InDoubt, Intact
from rig.trial.drives.drive import Cycle, Goal, Hold
from rig.trial.halt import Halt, Response
from rig.trial.phases import TESTING, Phase
from rig.trial.recovery import halt, recovered
from rig.trial.state import Trial
from rig.trial.tick import Tick

MAX_LOOKS = 6
# A runout by stroke or stiffness needs a cycle that was measured this near the end.
FRESH_SHARE, FRESH_CYCLES = 0.001, 100


def goal(trial: Trial) -> Goal:
    if trial.phase not in TESTING:
        return None
    if trial.phase is Phase.LOOKING and trial.drive.can_hold:
        return Hold(trial.setup.static_kn)
    index, left = trial.setup.loading.position(trial.cycles)
    cycles = int(min(left, trial.goal_cycles - trial.cycles))
    return Cycle(trial.setup.loading.blocks[index], cycles, index)


def cycling(trial: Trial, tick: Tick) -> Trial:
    if sight := inspections.answer(trial, tick):
        trial = inspections.take_in(trial, sight, tick)
    drive = trial.drive
    if trial.completed:
        return trial
    if drive.steady:
        trial = recovered(trial, tick)
    at_rest = drive.held_kn is not None
    if trial.cycles >= trial.goal_cycles and (at_rest or not drive.can_hold):
        return trial.enter(Phase.LOOKING)
    if overdue(trial):
        return trial.enter(Phase.LOOKING)
    if trial.watch.look or not drive.steady or not trial.brief.faces:
        return trial
    period_s, latest_s = trial.brief.inspection_period_s, trial.watch.latest_s
    by_clock = period_s is not None and (latest_s is None or tick.now_s - latest_s >= period_s)
    due = by_clock or trial.cycles >= inspections.next_look_cycle(trial)
    return inspections.ask(trial, "cycling", tick) if due else trial


def overdue(trial: Trial) -> list[Place]:
    blind_at = watch.blind_at(trial.watch, trial.setup, trial.brief)
    return [place for place, cycle in blind_at.items() if trial.cycles >= cycle]


def looking(trial: Trial, tick: Tick) -> Trial:
    """With the crack held open by a static load, or caught open where the drive cannot hold."""
    if sight := inspections.answer(trial, tick):
        if sight.look.purpose != "reference":
            trial = inspections.take_in(trial, sight, tick)
        elif not sight.error:
            trial = inspections.take_reference(trial, sight, tick)
        elif trial.brief.by_crack:
            why = Halt(Response.RETRY, "camera_fault", f"No reference frames: {sight.error}")
            return halt(trial, why, tick)
        else:
            tick.note("warning", f"Cracks will not be measured: {sight.error}", "camera_fault")
            trial = replace(trial, watch=replace(trial.watch, measuring=False, look=None))
    drive, seen = trial.drive, trial.watch
    in_position = drive.held_kn == trial.setup.static_kn if drive.can_hold else drive.steady
    if trial.completed or seen.look or not in_position:
        return trial
    if trial.brief.faces and seen.measuring and not seen.referenced:
        return inspections.ask(trial, "reference", tick)

    at_goal = trial.cycles >= trial.goal_cycles
    unseen, suspect = _unsettled(trial, at_goal)
    in_doubt = at_goal and trial.brief.by_crack and isinstance(trial.panel.finding, InDoubt)
    first = bool(trial.brief.faces) and not (seen.looks and seen.views)
    if (first or unseen or suspect or in_doubt) and seen.looks < MAX_LOOKS:
        return inspections.ask(trial, "static" if drive.can_hold else "cycling", tick)
    if unseen:
        clauses = (f"the cameras cannot see {watch.name(unseen)}", *seen.problems)
        reason = " ".join(map(sentence, clauses))
        return halt(trial, Halt(Response.RETRY, "weld_hidden", reason), tick)
    if at_goal:
        trial = _judge_survivor(trial, suspect, tick)
    if trial.completed:
        return trial
    return replace(trial, watch=replace(trial.watch, views=())).enter(Phase.CYCLING)


def _unsettled(trial: Trial, at_goal: bool) -> tuple[list[Place], list[Place]]:
    """The welds that have not been seen enough, and those that may have a full-length crack."""
    since_cycle = trial.goal_cycles if at_goal else 0
    views = [watch.readings(view) for view in trial.watch.views if view.cycle >= since_cycle]
    seen_mm = {
        place: [view[place] for view in views if place in view][-inspections.FINAL_VIEWS :]
        for place in watch.places(trial.brief)
    }
    too_few = [place for place, mm in seen_mm.items() if len(mm) < inspections.FINAL_VIEWS]
    full_mm = watch.full_mm(trial.brief)
    suspect = [place for place, mm in seen_mm.items() if max(mm, default=0.0) >= full_mm]
    return too_few if at_goal else overdue(trial), suspect


def _judge_survivor(trial: Trial, suspect: list[Place], tick: Tick) -> Trial:
    if suspect:
        reason = f"It is unclear whether the crack at {watch.name(suspect)} is full length."
        return verdicts.leave_undecided(trial, reason, tick)
    finding = trial.panel.finding
    measured_cycle = finding.cycle if isinstance(finding, Intact) else None
    fresh_cycle = (1 - FRESH_SHARE) * measuring.closing_cycle(trial) - FRESH_CYCLES
    if measured_cycle is not None and measured_cycle < fresh_cycle:
        reason = f"It had all its cycles, but none was measured after cycle {measured_cycle:,}."
        return verdicts.leave_undecided(trial, reason, tick)
    if isinstance(finding, Intact) and finding.due_cycle <= trial.goal_cycles:
        reason = (
            f"It had all its cycles. At cycle {measured_cycle:,} {finding.observed}, "
            "and that was changing fast enough to fail before the end."
        )
        return verdicts.leave_undecided(trial, reason, tick)
    how = ""
    if trial.brief.by_crack:
        load = "under static load" if trial.drive.can_hold else "at the peak of the load"
        how = f" Every weld was seen {inspections.FINAL_VIEWS} times {load}."
    return verdicts.survived(trial, how, tick)
