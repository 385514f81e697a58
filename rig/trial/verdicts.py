"""Gives the verdict, which is kept apart from why the machine stopped, and owns to its gaps."""

from dataclasses import replace

from rig.record import entries as e
from rig.trial.criteria.criterion import Broke, InDoubt, Intact
from rig.trial.exposure import sum_up
from rig.trial.state import Trial
from rig.trial.tick import Tick
from rig.trial.watch import crack_history


def settle(trial: Trial, tick: Tick) -> Trial:
    """End the test if the criteria have said their last word."""
    finding = trial.panel.finding
    if trial.completed or isinstance(finding, Intact):
        return trial
    if isinstance(finding, Broke):
        return _broke(trial, finding, tick)
    return leave_undecided(trial, finding.why, tick) if finding.final else trial


def survived(trial: Trial, how: str, tick: Tick) -> Trial:
    """For a specimen that has had its cycles. `how` says what backs the last observation."""
    finding, brief = trial.panel.finding, trial.brief
    if isinstance(finding, Broke):
        return _broke(trial, finding, tick)
    lasted = f"It lasted {trial.cycles:,} cycles."
    if isinstance(finding, InDoubt):
        return leave_undecided(trial, f"{lasted} {finding.why}", tick)
    if brief.unwatched_faces and not brief.joint.one_face_is_enough:
        reason = f"{lasted} But a crack may lead on the {brief.unwatched_faces[0]} face."
        return leave_undecided(trial, reason, tick)
    trial = _judge(trial, "runout", f"After {trial.cycles:,} cycles {finding.observed}.{how}", tick)
    return complete(trial, tick) if trial.cycles >= trial.goal_cycles else trial


def leave_undecided(trial: Trial, reason: str, tick: Tick) -> Trial:
    return complete(_judge(trial, "undecided", reason, tick), tick)


def complete(trial: Trial, tick: Tick) -> Trial:
    if trial.completed:
        return trial
    setup, pitch_mm, extremes = trial.setup, trial.brief.joint.pitch_mm, trial.exposure.extremes
    cracks = crack_history(trial.panel)
    if cracks and pitch_mm and (uneven := cracks.uneven_growth(pitch_mm)):
        tick.note("warning", uneven)
    range_kn = setup.peak_kn - setup.loading.trough_kn
    over = 100 * (extremes.max_kn - setup.peak_kn) / range_kn if extremes else 0.0
    if extremes and over > setup.limits.overload_percent and trial.outcome != "undecided":
        # At a high load ratio this is far short of an overload, and may still have done harm.
        reached = f"The load reached {extremes.max_kn:.3f} kN"
        tick.note("warning", f"{reached}: over the peak by {over:.0f} % of the range.")
    tick.record(e.Completed(specimen=setup.number))
    return replace(trial, completed=True)


def _judge(trial: Trial, outcome: e.Outcome, reason: str, tick: Tick) -> Trial:
    """The first verdict stands: what happens while a runout runs on only ends its life."""
    if trial.outcome:
        return trial
    trial = replace(trial, exposure=sum_up(trial.exposure, tick))
    reason = " ".join([reason, *_caveats(trial)])
    tick.record(e.Verdict(specimen=trial.setup.number, outcome=outcome, reason=reason))
    return replace(trial, outcome=outcome)


def _caveats(trial: Trial) -> list[str]:
    caveats = [f"No camera watched the {face} face." for face in trial.brief.unwatched_faces]
    if (gaps := trial.exposure.uncovered).seconds:
        times = "once" if gaps.count <= 1 else f"{gaps.count:,} times"
        caveats.append(
            f"The load went unread {times}, for {gaps.seconds:.2f} s in all, "
            "so an overload then cannot be ruled out."
        )
    return [*caveats, *trial.drive.caveats]


def _broke(trial: Trial, broke: Broke, tick: Tick) -> Trial:
    target, count = trial.brief.target_cycles, trial.drive.count
    outlived = trial.outcome is not None or broke.earliest_cycle > target
    # The views taken at the target life outrank an interpolation or a count that ran over.
    cycle = max(broke.cycle, target + 1) if outlived else min(broke.cycle, target)
    tick.record(
        e.Broke(
            specimen=trial.setup.number,
            cycle=cycle,
            earliest_cycle=broke.earliest_cycle,
            # This may be past the stop, for a crack can read a little longer than it is.
            latest_cycle=broke.latest_cycle + count.uncertain_cycles,
            weld=broke.weld,
            face=broke.face,
            criterion=broke.criterion,
            threshold=broke.threshold,
        )
    )
    if outlived:
        trial = _judge(trial, "runout", f"It outlived the target. {broke.observed}", tick)
    elif count.uncertain_cycles and broke.cycle + count.uncertain_cycles > target:
        reason = (
            f"{broke.observed} But {count.uncertain_cycles:,} more cycles cannot be accounted for, "
            "and with them it may have outlived the target."
        )
        trial = _judge(trial, "undecided", reason, tick)
    elif count.unwatched_cycles and broke.latest_cycle > target:
        reason = f"{broke.observed} But the target passed unwatched, and it may have outlived it."
        trial = _judge(trial, "undecided", reason, tick)
    return complete(_judge(trial, "failure", broke.observed, tick), tick)
