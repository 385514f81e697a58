"""What a replayed recording shows, claiming no more than was logged, and what to beware of."""

import math

from rig.campaign.logged import vague_date
from rig.importing.replay import EARLY_SHARE, Replay
from rig.record.entries import Outcome
from rig.tables.recordings.recording import Recording
from rig.trial.criteria.criterion import Broke, InDoubt, Intact

# A machine that stops at the target fades out over its last cycles.
FADE_OUT_SHARE = 0.001


def verdict(replay: Replay, target: int) -> tuple[Outcome, str]:
    finding = replay.finding
    if replay.undated_overload:
        return "undecided", replay.undated_overload
    if isinstance(finding, Broke):
        return replay.logged.verdict(finding, target)
    outcome: Outcome = "undecided"
    if isinstance(finding, InDoubt):
        reason = finding.why
    else:
        outcome, reason = _unbroken(finding, replay, target)
    if outcome == "undecided" and (cut := replay.survey.cut):
        return outcome, f"{cut.why} {reason}"
    if outcome == "undecided" and replay.moved_later:
        return outcome, f"{reason} The ram moved out only well after the load had gone."
    return outcome, reason


def _unbroken(intact: Intact, replay: Replay, target: int) -> tuple[Outcome, str]:
    tally, enough = replay.tally, (1 - FADE_OUT_SHARE) * target - 1
    last, carried = tally.last_cycle, (tally.last_steady_cycle or 0) - tally.off_cycles
    if last < target:
        return "undecided", _ended_short(replay)
    if carried < enough:
        return "undecided", (
            f"The count reaches {last:,}, but the log shows the test's own amplitude "
            f"in only {carried:,} of those cycles."
        )
    if intact.cycle is not None and intact.cycle < enough:
        return "undecided", (
            f"It carried its load for {last:,} cycles, but the stroke stopped following the load "
            f"after cycle {intact.cycle:,}, so the criterion could not be judged from then on."
        )
    if intact.cycle is not None and (late := replay.logged.late_start(target)):
        return "undecided", f"It carried its load for {last:,} cycles. {late}"
    return "runout", f"It lasted {last:,} cycles, and {intact.observed}."


def _ended_short(replay: Replay) -> str:
    last, change = replay.tally.last_cycle, replay.panel.change
    if replay.survey.cut:
        return f"The {last:,} cycles before that are short of both failure and the target."
    ended = f"The recording ends at cycle {last:,}, short of both failure and the target."
    if change is None:
        return ended
    if change.loss_percent is None:
        return f"{ended} With no stroke that follows the load, a break cannot be told from a stop."
    lost = f"{max(0.0, change.loss_percent):.0f} % of its {change.loss_of}"
    return f"{ended} At cycle {change.swing.cycle:,} it was whole, and had lost {lost}."


def warnings(recording: Recording, replay: Replay, target: int) -> list[str]:
    survey, tally, finding = replay.survey, replay.tally, replay.finding
    said = [
        survey.cut and f"{survey.cut.why} Only the cycles before that are judged.",
        vague_date(finding) if isinstance(finding, Broke) else None,
        replay.logged.late_start(min(tally.last_cycle, target), EARLY_SHARE),
    ]
    if survey.control == "stroke" and (held := recording.roles.signals[survey.held]):
        said.append(
            f"The machine held the {held.name.lower()} steady and not the load, so the loss of "
            "peak load stands for the loss of stiffness. If not, use --control load."
        )
    if recording.roles.stroke and math.isnan(survey.stroke_sign):
        said.append("The stroke does not move with the load, so it was left out.")
    if tally.off_cycles > 0.01 * tally.last_cycle:
        said.append(f"About {tally.off_cycles:,} of the cycles counted were at another amplitude.")
    if survey.load_sign < 0:
        said.append("The load is compressive. Its history shows compression as positive.")
    return [each for each in said if each]
