"""Takes each tick's load, stroke and channels into the trial, and holds them to their limits."""

import math
from collections.abc import Iterator
from dataclasses import replace

from rig.record.entries import Stiffness
from rig.trial import exposure, gauge, stroke, verdicts
from rig.trial.criteria.criterion import Intact
from rig.trial.drives.drive import UNDER_LOAD, Standing
from rig.trial.halt import Halt, fault, separation
from rig.trial.phases import TESTING, Phase
from rig.trial.state import Trial
from rig.trial.thinning import entry_of
from rig.trial.tick import Tick

# In real time a cycle is measured this often, which gathers enough readings to average.
PERIOD_S = 1.0
# The last cycle that is measured comes this long before the goal.
CLOSING_S = 2.0
STROKELESS_CYCLES = 3


def sense(trial: Trial, tick: Tick) -> Trial:
    if trial.completed or tick.signals.zero_kn is None:
        return trial
    exposed = exposure.sense(trial.exposure, trial.drive.standing, trial.mounting.mounted, tick)
    return _measure_cycle(
        replace(trial, exposure=exposed, stroke=_follow_stroke(trial, tick)), tick
    )


def _follow_stroke(trial: Trial, tick: Tick) -> stroke.Stroke:
    followed, standing = trial.stroke, trial.drive.standing
    if standing is Standing.ARMING:
        followed = replace(followed, origin=stroke.reading(tick))
    elif standing in UNDER_LOAD or trial.phase is Phase.EXAMINING:
        followed = stroke.follow(followed, tick, trial.brief.joint)
    held = followed.line is None and trial.drive.held_kn
    if held and (line := stroke.first_line(followed, tick)):
        tick.record(line)
        followed = replace(followed, line=line, extra_mm=0.0)
    return followed


def _measure_cycle(trial: Trial, tick: Tick) -> Trial:
    if not trial.drive.steady or trial.phase not in TESTING or trial.stroke.stretched:
        return trial
    gathered = gauge.gather(trial.gauge, tick, trial.stroke.sign)
    trial = replace(trial, gauge=gathered)
    in_real_time = trial.brief.inspection_period_s is not None
    last = trial.panel.change
    tripping = any(_channels_off_limits(tick))  # The reading that stops a test is kept.
    too_soon = tick.now_s - gathered.measured_s < PERIOD_S * in_real_time and not tripping
    if too_soon or (last and last.swing.cycle == tick.cycles):
        return trial
    asked_cycle = trial.panel.next_look_cycle("stroke")
    afresh = asked_cycle <= tick.cycles or max(asked_cycle, gathered.changing_by_cycle) < math.inf
    if (measured := gauge.measure(gathered, tick, trial.drive.block.frequency_hz, afresh)) is None:
        return trial

    swing, line = measured
    followed = trial.stroke
    if line and followed.line is None:
        first = Stiffness(specimen=tick.setup.number, rest_mm=line[0], mm_per_kn=line[1])
        tick.record(first)
        followed = replace(followed, line=first)
    panel = trial.panel.take(swing)
    assert panel.change is not None
    decisive = not all(isinstance(each, Intact) for each in panel.findings("stroke"))
    thinning, rows = gathered.thinning.take(
        panel.change, decisive or tripping or _is_closing(trial)
    )
    for row in rows:
        tick.record(entry_of(row, tick.setup.number))
    strokeless = 0 if panel.change.loss_percent is not None else gathered.strokeless + 1
    changing_by_cycle = gauge.changing_by_cycle(last, panel.change)
    gathered = replace(
        gathered,
        strokeless=strokeless,
        thinning=thinning,
        unbroken=0,
        measured_s=tick.now_s,
        changing_by_cycle=tick.cycles if 0 < strokeless < STROKELESS_CYCLES else changing_by_cycle,
    )
    followed = followed if strokeless else followed.measured(swing)
    trial = replace(trial, panel=panel, gauge=gathered, stroke=followed)
    return verdicts.settle(trial, tick)


def closing_cycle(trial: Trial) -> float:
    return trial.goal_cycles - CLOSING_S * trial.drive.block.frequency_hz - 10


def _is_closing(trial: Trial) -> bool:
    return trial.cycles >= closing_cycle(trial)


def next_cycle(trial: Trial) -> float:
    """When a cycle must next be measured."""
    due = min(trial.gauge.next_cycle, trial.panel.next_look_cycle("stroke"))
    last = trial.panel.change
    closed = last is not None and last.swing.cycle >= closing_cycle(trial)
    return due if closed else min(due, closing_cycle(trial))


def breaches(trial: Trial, tick: Tick) -> Iterator[Halt]:
    if trial.completed or trial.recovery.trip or not trial.mounting.mounted:
        return
    if trial.stroke.stretched:
        yield separation("stroke_limit", trial.stroke.stretched)
    if trial.phase not in TESTING or trial.drive.standing not in UNDER_LOAD:
        return
    if trial.gauge.strokeless >= STROKELESS_CYCLES and trial.panel.findings("stroke"):
        reason = "The load cycles, but the stroke does not follow it. Check its sensor and cable."
        yield fault("stroke_silent", reason)
    named = "stiffness" in trial.brief.joint.criteria
    if not named and tick.stiffness_loss_percent > tick.setup.limits.stiffness_loss_percent:
        lost = f"The specimen lost {tick.stiffness_loss_percent:.0f} % of its stiffness."
        yield separation("stiffness_limit", lost)
    for reason in _channels_off_limits(tick):
        yield fault("channel_limit", reason)


def _channels_off_limits(tick: Tick) -> Iterator[str]:
    limited = [each for each in tick.setup.channels if (each.low, each.high) != (None, None)]
    spans = tick.signals.spans() if limited else {}
    for channel in limited:
        for value in spans.get(channel.name, ()):
            under = channel.low is not None and value < channel.low
            if under or (channel.high is not None and value > channel.high):
                reads = f"{channel.name} reads {value:.4g} {channel.unit}"
                limit = f"{channel.low if under else channel.high:g} {channel.unit}"
                yield f"The channel {reads}; its limit is {limit}."
