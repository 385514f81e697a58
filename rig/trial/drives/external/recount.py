"""What the machine may have done while no process watched it, and what its own count settles."""

import math

from rig.record import entries as e
from rig.record.campaign import Specimen
from rig.record.losses import closed_unwatched
from rig.trial.drives.drive import Count
from rig.trial.drives.external.sensing import STOPS_WITHIN_S
from rig.trial.drives.links import CHECKPOINT_S, STALE_RECORD_S, machine_runs
from rig.trial.tick import Tick

# The machine's count and ours may differ by this much, over fades and restarts.
SLACK_CYCLES, SLACK_SHARE = 100, 0.005


def unwatched(
    specimen: Specimen, checkpoint: e.Live | None, away_s: float, tick: Tick
) -> list[e.SegmentEnded | e.Unseen]:
    """Close a segment that the last process left open, `away_s` ago."""
    assert specimen.open_segment is not None
    setup, signals = tick.setup, tick.signals
    swing_kn = signals.span_kn[1] - signals.span_kn[0] if signals.span_kn else 0.0
    running = swing_kn > setup.near_zero_kn or machine_runs(tick)
    ignored = checkpoint is not None and checkpoint.phase in ("securing", "unsafe")
    seconds = away_s + CHECKPOINT_S
    cut_off = setup.watchdog_s is not None and not (setup.runs_on or running or ignored)
    if cut_off and setup.watchdog_s is not None:
        unrecorded_s = CHECKPOINT_S + STALE_RECORD_S + setup.watchdog_s + STOPS_WITHIN_S
        seconds = min(seconds, unrecorded_s)
    fastest_hz = max(block.frequency_hz for block in setup.loading.blocks)
    fastest_hz *= 1 + setup.limits.frequency_tolerance_percent / 100
    before = checkpoint.segment.uncertain_cycles if checkpoint and checkpoint.segment else 0
    ended = closed_unwatched(specimen, checkpoint, before + math.ceil(seconds * fastest_hz))
    if cut_off:
        return [ended]
    cycle = specimen.cycles + ended.cycles
    return [
        ended,
        e.Unseen(specimen=setup.number, what="load", cycle=cycle, gaps=1, seconds=seconds),
    ]


def refusal(count: Count, machine_cycles: int) -> str | None:
    """Why the machine's own count cannot be this specimen's."""
    slack = SLACK_CYCLES + SLACK_SHARE * count.cycles
    most = count.cycles + count.uncertain_cycles
    if count.cycles - slack <= machine_cycles <= most + slack:
        return None
    return (
        f"a count of {machine_cycles:,} cannot be this specimen's, which has had from "
        f"{count.cycles:,} to {most:,} cycles. Was the machine's counter reset, or not zeroed?"
    )


def settled(count: Count, machine_cycles: int, tick: Tick) -> e.SegmentEnded:
    return e.SegmentEnded(
        specimen=tick.setup.number,
        cycles=max(0, machine_cycles - count.cycles),
        uncertain_cycles=-count.uncertain_cycles,
        block=tick.setup.loading.position(count.cycles)[0],
        controller_cycles=machine_cycles,
        from_machine=True,
    )


def told(count: Count, machine_cycles: int, step: e.Step) -> str:
    text = f"The operator gave the machine's count: {machine_cycles:,}."
    if machine_cycles < count.cycles:
        text += f" The rig saw {count.cycles:,} with those of the fade-ins, and keeps that count."
    if step == "remove":
        text += (
            " It settles the total, but not when the cycles fell, so the verdict and the life "
            "stand. `rig verdict` can change them."
        )
    return text
