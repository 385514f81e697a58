"""The drive for a machine that we command."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from rig.plan.loading import Block
from rig.record import entries as e
from rig.record.campaign import Specimen
from rig.trial.drives.drive import PATIENT_WAIT_S, SHORT_WAIT_S, Count, Goal, Standing, wait_s
from rig.trial.drives.links import feed
from rig.trial.drives.segment import SLACK_CYCLES
from rig.trial.drives.servo import limits, loading, unloading
from rig.trial.drives.servo.phases import ARMED, ARMING, LEAVING, LOADING, Phase
from rig.trial.drives.servo.recount import recount, still_loaded
from rig.trial.drives.servo.state import State
from rig.trial.drives.servo.trim import disagreement_kn, first_trim
from rig.trial.halt import Halt
from rig.trial.messages import Observation, ToController
from rig.trial.requests import Confirm
from rig.trial.tick import Tick

STEPS: dict[Phase, Callable[[State, Goal, Tick], State]] = {
    Phase.SAFE: loading.safe,
    Phase.ARMING: loading.arming,
    Phase.PRESSURISING: loading.pressurising,
    Phase.ENGAGING: loading.engaging,
    Phase.RAMPING: loading.ramping,
    Phase.HELD: loading.held,
    Phase.FADING: loading.fading,
    Phase.CYCLING: loading.cycling,
    Phase.STOPPING: loading.stopping,
    Phase.SETTLING: unloading.settling,
    Phase.RELIEVING: unloading.relieving,
    Phase.UNLOADING: unloading.unloading,
    Phase.SECURING: unloading.securing,
}
STANDINGS = {
    Phase.SAFE: Standing.SAFE,
    **dict.fromkeys(ARMING, Standing.ARMING),
    **dict.fromkeys(LOADING, Standing.LOADED),
    Phase.CYCLING: Standing.CYCLING,
    **dict.fromkeys((*LEAVING, Phase.RELIEVING, Phase.SECURING), Standing.LEAVING),
    Phase.UNSAFE: Standing.UNSAFE,
}
# The mean of so many cycles is past any settling of the servo.
COMPARED_CYCLES = 100


@dataclass(frozen=True)
class Servo:
    can_hold: ClassVar[bool] = True
    blind: ClassVar[bool] = False
    saw_parting: ClassVar[bool] = False
    prompt: ClassVar[None] = None
    confirming: ClassVar[str] = "Confirming applies load."

    state: State

    @classmethod
    def begin(
        cls, tick: Tick, specimen: Specimen | None = None, checkpoint: e.Live | None = None
    ) -> Self:
        """Whatever the machine was doing, the first thing is to make it safe."""
        setup = tick.setup
        closed = Count(specimen.cycles, specimen.uncertain_cycles) if specimen else Count()
        loaded = specimen is not None and specimen.mounted is not None and still_loaded(tick)
        if specimen and specimen.open_segment:
            tick.record(ended := recount(specimen.open_segment, checkpoint, loaded, tick))
            closed = closed.plus(ended)
        block = setup.loading.blocks[setup.loading.position(closed.cycles)[0]]
        trim = first_trim(setup, specimen.gain if specimen else None)
        state = State(Phase.SECURING, tick.now_s, block, closed, trim)
        if loaded and setup.watchdog_s is None:
            # With no oil to cut, holding position would hold the load too.
            return cls(replace(state, phase=Phase.SETTLING).command(tick, ToController.STOP_SINE))
        return cls(state.secure(tick))

    @property
    def phase(self) -> str:
        return self.state.phase.value

    @property
    def standing(self) -> Standing:
        return STANDINGS[self.state.phase]

    @property
    def count(self) -> Count:
        closed, segment = self.state.closed, self.state.segment
        return (
            Count(closed.cycles + segment.counter.cycles, closed.uncertain_cycles)
            if segment
            else closed
        )

    @property
    def block(self) -> Block:
        return self.state.block

    @property
    def steady(self) -> bool:
        segment = self.state.segment
        return self.state.phase is Phase.CYCLING and segment is not None and segment.steady

    @property
    def held_kn(self) -> float | None:
        return self.state.level_kn if self.state.phase is Phase.HELD else None

    @property
    def doubt(self) -> str | None:
        return self.state.exit.doubt

    @property
    def open_segment(self) -> e.SegmentEnded | None:
        segment = self.state.segment
        return segment.entry(segment.counter.cycles) if segment else None

    @property
    def caveats(self) -> tuple[str, ...]:
        return (self.state.disagreement,) if self.state.disagreement else ()

    def refusal(self, request: Confirm) -> str | None:
        given = request.machine_cycles is not None
        return "a count is entered only for a machine that the rig watches" if given else None

    def confirm(self, request: Confirm, tick: Tick) -> Self:
        return self

    def sense(self, tick: Tick) -> Self:
        state = self.state
        if state.segment:
            segment = state.segment.hear(tick)
            if state.phase is Phase.CYCLING:
                segment = segment.follow(state.block, tick)
            state = _compare_sensors(replace(state, segment=segment), tick)
        if state.ready_s is None and state.is_ready(tick):
            state = replace(state, ready_s=tick.now_s)
        return replace(self, state=state)

    def breaches(self, tick: Tick, allowed: bool) -> Iterator[Halt]:
        return limits.breaches(self.state, allowed, tick)

    def allow(self) -> Self:
        return replace(self, state=replace(self.state, armed=False))

    def is_ready(self, tick: Tick) -> bool:
        return tick.signals.fresh and self.state.is_ready(tick)

    def step(self, goal: Goal, tick: Tick) -> Self:
        state = self.state
        if not tick.commanded and state.phase in STEPS:
            state = STEPS[state.phase](state, goal, tick)
        if state.phase in ARMED:
            state = replace(state, fed_s=feed(tick, state.fed_s))
        return replace(self, state=state)

    def halt(self, why: Halt, tick: Tick) -> Self:
        return replace(self, state=unloading.halt(self.state, why, tick))

    def idle_s(self, seen: Observation, until_cycle: float) -> float:
        state, segment = self.state, self.state.segment
        if state.phase is Phase.SECURING:
            return max(SHORT_WAIT_S, (seen.now_s - state.since_s) / 4)
        if not self.steady or segment is None or state.ready_s is None or seen.troubled:
            return PATIENT_WAIT_S
        last_cycle = state.closed.cycles + segment.intent.cycles - 2 * SLACK_CYCLES
        return wait_s(min(until_cycle, last_cycle) - self.count.cycles, state.block.frequency_hz)


def _compare_sensors(state: State, tick: Tick) -> State:
    segment, block = state.segment, state.block
    if state.disagreement or segment is None or segment.measured_cycles < COMPARED_CYCLES:
        return state
    if not (off_kn := disagreement_kn(segment, block, tick.setup)):
        return state
    text = (
        f"The load cell read a mean of {block.mean_kn + off_kn:.3f} kN where the controller held "
        f"{block.mean_kn:.3f} kN, so one of them is wrong and the achieved load is in doubt."
    )
    tick.note("warning", f"{text} Check the calibration of both.")
    return replace(state, disagreement=text)
