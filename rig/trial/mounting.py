"""The steps that need a person, or the specimen changer."""

from dataclasses import replace

from rig.record import entries as e
from rig.trial import inspections
from rig.trial.drives.drive import Standing
from rig.trial.exposure import damage
from rig.trial.halt import Halt, Response
from rig.trial.messages import Observation, Reply
from rig.trial.phases import Phase
from rig.trial.recovery import halt, secure
from rig.trial.requests import Confirm
from rig.trial.state import Recovery, Trial
from rig.trial.tick import Tick

TARE_S = 0.2
SETTLE_S = 0.2
ZERO_DEADLINE_S = 5.0
WIDTH_DOUBT = 0.2

_RESUME = "Check that specimen {id} is whole and still in both grips, and close the guard."
STEPS: dict[Phase, tuple[e.Step, str]] = {
    Phase.GRIPPING_ONE_END: (
        "grip_one_end",
        "Grip one end of specimen {id}{coupon} and leave the other free. Zero the controller's own "
        "load reading{counter}. Its load range will be {range_kn:.4g} kN.",
    ),
    Phase.GRIPPING_OTHER_END: (
        "grip_other_end",
        "Grip the other end of specimen {id} and close the guard. {confirming}",
    ),
    Phase.AWAITING_RESUME: ("resume", f"{_RESUME} {{confirming}}"),
    Phase.PAUSED: ("resume", f"Paused. {_RESUME} {{confirming}}"),
    Phase.REMOVING: ("remove", "Specimen {id} is {outcome}. Take it out of both grips."),
}


def prompt(trial: Trial) -> e.Prompt | None:
    if trial.drive.prompt or trial.phase not in STEPS:
        return trial.drive.prompt
    if trial.drive.standing is not Standing.SAFE:
        return None
    step, text = STEPS[trial.phase]
    if trial.phase is Phase.REMOVING and trial.setup.external:
        text += " First take the machine out of load control: a load of zero does not show that."
    if trial.phase is Phase.PAUSED and not _will_load(trial):
        text = "Paused, with the machine safe."
    if trial.phase is Phase.GRIPPING_OTHER_END and (harm := damage(trial.exposure, trial.setup)):
        text = f"{harm} Specimen {{id}} will not be loaded: confirming makes it undecided."
    retest_of = trial.brief.retest_of
    text = text.format(
        id=trial.mounting.id,
        coupon=f", which is the runout {retest_of} again," if retest_of else "",
        range_kn=max(block.range_kn for block in trial.setup.loading.blocks),
        outcome=f"a {trial.outcome}" if trial.outcome in ("failure", "runout") else trial.outcome,
        confirming=trial.drive.confirming,
        counter=" and cycle counter" * trial.setup.external,
    )
    count = trial.drive.count
    asks_count = (
        trial.setup.external and count.uncertain_cycles > 0 and step in ("resume", "remove")
    )
    if asks_count:
        text += (
            f" It has had {count.cycles:,} cycles, and perhaps {count.uncertain_cycles:,} more: "
            "if the machine counted them, give its count with `rig confirm --machine-cycles`."
        )
    return e.Prompt(step=step, specimen=trial.setup.number, text=text, asks_count=asks_count)


def _will_load(trial: Trial) -> bool:
    mounted = trial.mounting.mounted
    return trial.phase is Phase.GRIPPING_OTHER_END or (mounted and not trial.completed)


def confirm(trial: Trial, request: Confirm, tick: Tick) -> Trial:
    if refusal := _refusal(trial, request, tick):
        tick.send(Reply(refusal, refused=True))
        return trial
    for_the_drive = trial.drive.prompt is not None
    trial = replace(trial, drive=trial.drive.confirm(request, tick))
    if for_the_drive:
        tick.send(Reply(f"Confirmed, for specimen {trial.mounting.id}."))
        return trial
    mounting, harmed = trial.mounting, damage(trial.exposure, trial.setup)
    if not mounting.mounted:
        width_mm = request.width_mm or mounting.width_mm
        mounting = replace(mounting, id=request.id or mounting.id, width_mm=width_mm)
        trial = replace(trial, mounting=mounting)
    loads = _will_load(trial) and not harmed and not trial.setup.external
    warning = " Load is being applied: stay clear." * loads
    tick.send(Reply(f"Confirmed, for specimen {mounting.id}.{warning}"))
    if trial.phase is Phase.GRIPPING_ONE_END:
        return trial.enter(Phase.TARING)
    if trial.phase is Phase.REMOVING:
        return trial.enter(Phase.ZEROING)
    if not _will_load(trial):
        return secure(trial.with_halt(None), tick)

    allowed = replace(mounting, mounted=True, confirmed=True)
    trial = replace(trial, mounting=allowed, recovery=Recovery(), drive=trial.drive.allow())
    if not mounting.mounted:
        number = trial.setup.number
        tick.record(e.Mounted(specimen=number, id=mounting.id, width_mm=mounting.width_mm))
        return trial if harmed else trial.enter(Phase.LOOKING)
    tick.note("info", "Resumed after a confirmation at the bench.")
    if trial.watch.referenced and trial.brief.faces:
        return inspections.ask(trial.enter(Phase.RECOGNISING), "recognition", tick)
    return trial.enter(Phase.EXAMINING)


def _refusal(trial: Trial, request: Confirm, tick: Tick) -> str | None:
    showing, mounting = prompt(trial), trial.mounting
    if showing is None:
        return "there is nothing to confirm: the rig is not waiting for a person"
    if (request.step, request.specimen) != (showing.step, showing.specimen):
        return f"the rig is asking for something else: {showing.text}"
    if mounting.mounted and request.id not in (None, mounting.id):
        return f"the mounted specimen is {mounting.id}, not {request.id}"
    if request.load_range_kn is not None:
        return "only a stage's suggested first load can be changed"
    width_mm = trial.brief.joint.width_mm
    if request.width_mm and mounting.mounted:
        return "the width is given when the specimen is mounted"
    if request.width_mm and width_mm and abs(request.width_mm / width_mm - 1) > WIDTH_DOUBT:
        return f"a width of {request.width_mm:g} mm is far from the plan's {width_mm:g} mm"
    if refusal := trial.drive.refusal(request):
        return refusal
    starts = _will_load(trial) and showing.step != "unload"
    return next(iter(hindrances(trial, tick.seen)), None) if starts else None


def hindrances(trial: Trial, seen: Observation) -> list[str]:
    """What would keep the test from starting now."""
    found = []
    if interlock := seen.interlock:
        status = interlock.value
        if interlock.error or status is None:
            found.append(f"the guard cannot be checked: {interlock.error}")
        # An expired watchdog hides the inputs. They are checked again before the oil comes on.
        elif status.watchdog != "expired":
            found += ["the emergency stop is pressed"] * status.emergency_stop
            found += ["the guard is open"] * (not status.guard_closed)
    if trial.brief.by_crack:
        found += [f'camera "{name}" gives no picture' for name in trial.watch.blank_cameras]
    return found


def taring(trial: Trial, tick: Tick) -> Trial:
    if not trial.setup.reads_load:
        return trial.enter(Phase.GRIPPING_OTHER_END)
    if (zero_kn := _zero_kn(trial)) is not None:
        mounting, number = trial.mounting, trial.setup.number
        tick.record(
            e.Tared(specimen=number, zero_kn=zero_kn, id=mounting.id, width_mm=mounting.width_mm)
        )
        signals = replace(trial.signals, zero_kn=zero_kn)
        return replace(trial, signals=signals).enter(Phase.GRIPPING_OTHER_END)
    if trial.elapsed_s > ZERO_DEADLINE_S:
        reason = tick.seen.load_error or "The load cell is silent."
        return halt(trial, Halt(Response.FAULT, "load_cell_silent", reason), tick)
    return trial


def zeroing(trial: Trial, tick: Tick) -> Trial:
    zero_kn, setup = _zero_kn(trial), trial.setup
    if zero_kn is None and setup.reads_load and trial.elapsed_s <= ZERO_DEADLINE_S:
        return trial
    drift_kn = 0.0 if zero_kn is None else trial.signals.tared(zero_kn)
    range_kn = setup.peak_kn - setup.loading.trough_kn
    if 100 * abs(drift_kn) > range_kn * setup.limits.tolerance_percent:
        tick.note("warning", f"The load cell's zero moved by {drift_kn:+.4f} kN.")
    tick.record(e.Removed(specimen=setup.number, zero_kn=zero_kn))
    return trial.enter(Phase.DONE)


def _zero_kn(trial: Trial) -> float | None:
    meter = trial.signals.meter
    return meter.mean_kn(TARE_S) if meter.heard_s >= trial.since_s + SETTLE_S + TARE_S else None


def recognising(trial: Trial, tick: Tick) -> Trial:
    if (sight := inspections.answer(trial, tick)) is None:
        return trial
    if sight.error and trial.brief.by_crack:
        return halt(trial, Halt(Response.FAULT, "camera_fault", sight.error), tick)
    if sight.same_specimen is False:
        reason = (
            f"What the cameras see is not specimen {trial.mounting.id}. Put it back, "
            "or set it aside with `rig verdict`."
        )
        return halt(trial, Halt(Response.FAULT, "wrong_specimen", reason), tick)
    if sight.same_specimen is None:
        tick.note("warning", "The cameras could not tell that it is the same specimen.")
    return trial.enter(Phase.EXAMINING)
