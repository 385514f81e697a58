"""Every way out from under load. Each ends in the safe state, read back."""

from dataclasses import replace

from drivers.protocols import ControllerStatus
from rig.trial.drives.drive import Goal
from rig.trial.drives.links import enable_is_off
from rig.trial.drives.servo.loading import close_segment
from rig.trial.drives.servo.phases import IN_FORCE_CONTROL, LEAVING, Phase
from rig.trial.drives.servo.state import RAMP_S, Exit, State
from rig.trial.halt import Halt, Response
from rig.trial.messages import Ramp, ToController, ToInterlock
from rig.trial.tick import Tick

REPEAT_STOP_S = 0.5
# A load takes this long to bleed away, so an earlier reading is no proof of where it ends.
BLEED_S = 0.25
RELIEF_S = 1.0
ALARM_S = 5.0
CONFIRM_SAFE_S = 10.0


def halt(state: State, why: Halt, tick: Tick) -> State:
    state = replace(state, exit=replace(state.exit, patient=why.response is Response.RETRY))
    if state.phase in IN_FORCE_CONTROL:
        cuts_oil = why.manner == "limit" and tick.setup.watchdog_s is not None
        if cuts_oil or why.manner == "separation":
            return state.secure(tick)
        if state.phase in LEAVING:
            return state
        return state.enter(tick, Phase.SETTLING, ToController.STOP_SINE)
    leaving = state.phase is Phase.RELIEVING and why.manner == "calm"
    return state if leaving or state.phase in (Phase.SECURING, Phase.UNSAFE) else state.secure(tick)


def settling(state: State, goal: Goal, tick: Tick) -> State:
    controller, since_stop_s = tick.seen.controller, tick.now_s - state.commanded_s
    status = controller.settled
    a_cycle_has_passed = since_stop_s >= max(0.1, 1 / state.block.frequency_hz) - 1e-6
    if status and not status.cycling and a_cycle_has_passed:
        return close_segment(state, tick).enter(tick, Phase.UNLOADING, Ramp(0.0, RAMP_S))
    if state.elapsed_s(tick) > _patience_s(state, tick):
        return state.secure(tick)
    if not controller.busy and since_stop_s > REPEAT_STOP_S and (not status or status.cycling):
        state = state.command(tick, ToController.STOP_SINE)
    return _doubt(state, "the waveform has not stopped", tick)


def unloading(state: State, goal: Goal, tick: Tick) -> State:
    if tick.seen.controller.failure:
        return state.enter(tick, Phase.SETTLING, ToController.STOP_SINE)
    status, elapsed_s = tick.seen.controller.settled, state.elapsed_s(tick)
    arrived = status and not status.ramping and elapsed_s >= RAMP_S
    return state.secure(tick) if arrived or elapsed_s > CONFIRM_SAFE_S else state


def securing(state: State, goal: Goal, tick: Tick) -> State:
    seen, oil_is_off = tick.seen, enable_is_off(tick)
    status = seen.controller.settled
    if oil_is_off or (status and status.cycling is False):
        state = close_segment(state, tick)
    if (doubt := unsafe_because(tick)) is None:
        if state.exit.left_loaded and state.elapsed_s(tick) < BLEED_S:
            return state
        return replace(close_segment(state, tick), exit=Exit()).enter(tick, Phase.SAFE)
    if status and _needs_relief(state, status, tick):
        state = replace(state, exit=replace(state.exit, relieved_from_mm=status.stroke_mm or 0.0))
        return state.enter(tick, Phase.RELIEVING, ToController.ENTER_FORCE_CONTROL)
    if state.elapsed_s(tick) > _patience_s(state, tick):
        doubt = f"{doubt.rstrip('.')}." + " The interlock has cut the oil." * oil_is_off
        return replace(close_segment(state, tick), exit=Exit(doubt=doubt)).enter(tick, Phase.UNSAFE)

    if tick.now_s - state.commanded_s > REPEAT_STOP_S:
        state = replace(state, commanded_s=tick.now_s)
        if seen.interlock and not seen.interlock.busy and not oil_is_off:
            tick.send(ToInterlock.DISABLE)
        if not seen.controller.busy and (not status or status.cycling or status.force_control):
            tick.send(ToController.HOLD_POSITION)
    return _doubt(state, doubt, tick, alarming=not oil_is_off)


def _needs_relief(state: State, status: ControllerStatus, tick: Tick) -> bool:
    """With no oil to cut, position hold keeps the load. What still carries tension is whole.

    Two halves can be pressed together, so compression proves nothing. Where the load cell is
    silent, the controller's own force will do if its stroke can show a ram that runs away.
    """
    forces_kn = [status.force_kn or 0.0]
    if tick.signals.fresh:
        forces_kn.append(tick.signals.load_kn)
    return (
        tick.setup.watchdog_s is None
        and state.exit.relieved_from_mm is None
        and state.exit.left_loaded
        and RELIEF_S < state.elapsed_s(tick) < ALARM_S
        and not (status.force_control or status.cycling or status.faults)
        and (tick.signals.fresh or status.stroke_mm is not None)
        and min(forces_kn) > tick.setup.near_zero_kn
    )


def relieving(state: State, goal: Goal, tick: Tick) -> State:
    status = tick.seen.controller.settled
    if status and status.force_control and state.is_ready(tick):
        return state.enter(tick, Phase.UNLOADING, Ramp(0.0, RAMP_S))
    return state


def unsafe_because(tick: Tick) -> str | None:
    """Safe means the waveform stopped, force near zero, and force control left or the oil off."""
    controller, signals, oil_is_off = tick.seen.controller, tick.signals, enable_is_off(tick)
    if (status := controller.settled) is None:
        return controller.failure or controller.error or "the controller has not answered"
    if status.cycling:
        return "the waveform is still running"
    if tick.seen.interlock and tick.seen.interlock.busy:
        return "the interlock has not answered"
    if not oil_is_off and status.force_control is not False:
        return "the machine may be in force control with the oil on"

    forces_kn = [] if status.force_kn is None else [status.force_kn]
    if signals.fresh and signals.zero_kn is not None:
        forces_kn.append(signals.load_kn)
    if not forces_kn:
        return "no sensor reads the force" if signals.zero_kn is not None else None
    # With the oil off, a sensor that still reads load has drifted, if the other reads none.
    force_kn = (min if oil_is_off else max)(forces_kn, key=abs)
    if not abs(force_kn) <= tick.setup.near_zero_kn:
        sense = " in compression" if force_kn < 0 else ""
        return f"the force is still {abs(force_kn):.3f} kN{sense}"
    return None


def _patience_s(state: State, tick: Tick) -> float:
    return max(CONFIRM_SAFE_S, tick.setup.limits.retry_for_s * state.exit.patient)


def _doubt(state: State, doubt: str, tick: Tick, alarming: bool = True) -> State:
    alarm = alarming and not state.exit.alarmed and state.elapsed_s(tick) >= ALARM_S
    if alarm:
        tick.note("alarm", f"The machine is not yet safe: {doubt}.", "not_confirmed_safe")
    return replace(
        state, exit=replace(state.exit, doubt=doubt, alarmed=alarm or state.exit.alarmed)
    )
