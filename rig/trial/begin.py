"""The first state for a specimen, whether it is new or was left part way."""

from dataclasses import replace

from rig.record import entries as e
from rig.record.campaign import Specimen
from rig.record.losses import behind_the_bench
from rig.record.reader import History
from rig.trial import watch
from rig.trial.criteria.criterion import Terms
from rig.trial.criteria.panel import Panel
from rig.trial.drives.drive import Count, Drive
from rig.trial.drives.external.external import External
from rig.trial.drives.external.recount import unwatched
from rig.trial.drives.servo.recount import has_run_unrecorded
from rig.trial.drives.servo.servo import Servo
from rig.trial.exposure import Exposure, Gaps
from rig.trial.gauge import Gauge
from rig.trial.halt import Halt
from rig.trial.inspections import sighting_of
from rig.trial.load.meter import Meter
from rig.trial.messages import Command, Observation
from rig.trial.phases import Phase
from rig.trial.setup import Brief, Setup
from rig.trial.signals import Signals
from rig.trial.state import Mounting, Recovery, Trial
from rig.trial.stroke import Stroke
from rig.trial.thinning import Thinning, swing_of
from rig.trial.tick import Tick


def begin(
    setup: Setup,
    brief: Brief,
    specimen: Specimen,
    history: History,
    checkpoint: e.Live | None,
    seen: Observation,
    halt: Halt | None = None,
    away_s: float = 0.0,
) -> tuple[Trial, list[Command]]:
    """The drive begins by making the machine safe. The criteria are told the record again.

    `away_s` is the time since the checkpoint.
    """
    if checkpoint and checkpoint.specimen != specimen.number:
        checkpoint = None
    tared, mounted = specimen.tared, specimen.mounted is not None
    block = setup.loading.blocks[setup.loading.position(specimen.cycles)[0]]
    zero_kn = tared.zero_kn if tared and mounted else None
    signals = Signals(seen.now_s, zero_kn, Meter(finds_frequency=setup.external))
    tick = Tick(setup, seen, signals.take(seen.batches, seen.now_s, block), specimen.cycles)
    if setup.external:
        specimen = _own_to_unwatched_cycles(specimen, checkpoint, away_s, tick)
    elif mounted and not specimen.completed:
        specimen = _own_to_lost_cycles(specimen, checkpoint, brief, tick)
    _own_to_unwatched_faces(specimen, brief, tick)
    trial = Trial(
        setup=setup,
        brief=brief,
        phase=Phase.SECURING,
        since_s=seen.now_s,
        signals=tick.signals,
        drive=_drive(specimen, checkpoint, tick),
        panel=Panel.of(Terms(brief.joint, setup.limits)),
        gauge=Gauge(Thinning(brief.target_cycles)),
        mounting=Mounting(specimen.id, tared.width_mm if tared else None, mounted),
        stroke=Stroke(specimen.stiffness),
        watch=watch.Watch(
            referenced=specimen.reference is not None,
            measuring=brief.joint.failure_length_mm is not None,
        ),
        exposure=_exposure(specimen, checkpoint),
        recovery=Recovery(halt),
        outcome=specimen.outcome,
        completed=specimen.completed,
    )
    return _recall(trial, history), tick.commands


def _drive(specimen: Specimen, checkpoint: e.Live | None, tick: Tick) -> Drive:
    if tick.setup.external:
        return External.begin(tick, Count.of(specimen), specimen.mounted is not None)
    return Servo.begin(tick, specimen, checkpoint)


def _own_to_lost_cycles(
    specimen: Specimen, checkpoint: e.Live | None, brief: Brief, tick: Tick
) -> Specimen:
    """With an older copy of the record, there is no telling how many cycles are missing."""
    if not has_run_unrecorded(specimen, tick):
        return specimen
    lost = behind_the_bench(specimen, checkpoint, max(0, brief.run_to_cycles - specimen.cycles))
    for entry in lost:
        tick.record(entry)
    return replace(specimen, segments=[*specimen.segments, lost[0]], open_segment=None)


def _own_to_unwatched_cycles(
    specimen: Specimen, checkpoint: e.Live | None, away_s: float, tick: Tick
) -> Specimen:
    if specimen.open_segment is None:
        return specimen
    specimen = replace(specimen, segments=[*specimen.segments], unseen=[*specimen.unseen])
    for entry in unwatched(specimen, checkpoint, away_s, tick):
        tick.record(entry)
        specimen.apply(entry)
    return specimen


def _own_to_unwatched_faces(specimen: Specimen, brief: Brief, tick: Tick) -> None:
    for face in brief.unwatched_faces:
        if specimen.completed or any(each.face == face for each in specimen.unseen):
            continue
        tick.record(e.Unseen(specimen=specimen.number, what="face", cycle=tick.cycles, face=face))
        if not brief.joint.one_face_is_enough:
            text = (
                f"No camera watches the {face} face, so a specimen that lasts will be undecided. "
                "Add a camera, or plan with one_face_is_enough = true under [stages.joint]."
            )
            tick.note("warning", text)


def _exposure(specimen: Specimen, checkpoint: e.Live | None) -> Exposure:
    gaps = [each for each in specimen.unseen if each.what == "load"]
    uncovered = [each for each in gaps if not each.covered]
    return Exposure(
        extremes=(checkpoint and checkpoint.extremes) or specimen.extremes,
        uncovered=Gaps(sum(gap.gaps for gap in uncovered), sum(gap.seconds for gap in uncovered)),
        recorded=len(gaps),
    )


def _recall(trial: Trial, history: History) -> Trial:
    panel, thinning, stroke, seen = trial.panel, trial.gauge.thinning, trial.stroke, trial.watch
    for swing in map(swing_of, history.loads):
        panel, stroke = panel.take(swing), stroke.measured(swing)
        if panel.change:
            thinning, _ = thinning.take(panel.change, decisive=True)
    if history.loads and history.loads[-1].peak_mm is None:  # Format 1 kept only the extra stroke.
        stroke = replace(stroke, measured_mm=history.loads[-1].extra_stroke_mm or 0.0)
    for sighting in map(sighting_of, history.inspections):
        panel, seen = panel.take(sighting), watch.see(seen, sighting, trial.brief)
    last_cycle = history.inspections[-1].cycle if history.inspections else None
    seen = replace(seen, latest=None, kept=watch.Kept(len(history.inspections), last_cycle))
    return replace(trial, panel=panel, gauge=Gauge(thinning), stroke=stroke, watch=seen)
