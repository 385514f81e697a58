"""The drive for a machine that its own software runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from rig.plan.loading import Block
from rig.record import entries as e
from rig.trial.drives.drive import PATIENT_WAIT_S, Count, Goal, Standing, wait_s
from rig.trial.drives.external import asking, limits, recount, running, sensing, stopping
from rig.trial.drives.external.phases import ARMED, Phase
from rig.trial.drives.external.state import Exit, State
from rig.trial.drives.external.witness import Witness
from rig.trial.drives.links import feed
from rig.trial.halt import Halt
from rig.trial.messages import Observation, ToInterlock
from rig.trial.requests import Confirm
from rig.trial.setup import Setup
from rig.trial.tick import Tick

STEPS: dict[Phase, Callable[[State, Goal, Tick], State]] = {
    Phase.SAFE: running.safe,
    Phase.AWAITING_LEAVE: running.safe,
    Phase.ARMING: running.arming,
    Phase.AWAITING_START: running.awaiting_start,
    Phase.CHECKING_WAVE: running.checking_wave,
    Phase.CYCLING: running.cycling,
    Phase.STANDING_STILL: running.standing_still,
    Phase.SECURING: stopping.securing,
}
STANDINGS = {
    Phase.SAFE: Standing.SAFE,
    Phase.AWAITING_LEAVE: Standing.ARMING,
    Phase.ARMING: Standing.ARMING,
    Phase.AWAITING_START: Standing.LOADED,
    Phase.CHECKING_WAVE: Standing.LOADED,
    Phase.CYCLING: Standing.CYCLING,
    Phase.STANDING_STILL: Standing.LOADED,
    Phase.SECURING: Standing.LEAVING,
    Phase.UNSAFE: Standing.UNSAFE,
}
# Stepped time is skipped in stretches that grow by this much, and over which the frequency
# should change by no more than this share.
SKIP_GROWTH, SKIP_DRIFT = 4.0, 0.02
FIRST_SKIP_S = 2.0

BY_THE_CLOCK = (
    "Nothing read the load: it is taken to be as the operator set it, and the cycles are "
    "reckoned from the clock, so a pause of the machine would count as cycles."
)


@dataclass(frozen=True)
class External:
    can_hold: ClassVar[bool] = False

    state: State
    setup: Setup

    @classmethod
    def begin(cls, tick: Tick, count: Count, mounted: bool) -> Self:
        """Whatever the machine was doing, the first thing is to open the contact."""
        loading, now_s = tick.setup.loading, tick.now_s
        block = loading.blocks[loading.position(count.cycles)[0]]
        state = State(Phase.SECURING, now_s, block, block.frequency_hz, now_s, count)
        state = replace(
            state,
            mounted=mounted,
            witness=Witness(loaded_s=now_s),
            least_gate_kn=sensing.least_gate_kn(tick),
            exit=Exit(answered=not (mounted or tick.setup.reads_load)),
        )
        return cls(sensing.sense(state, tick).command(tick, ToInterlock.DISABLE), tick.setup)

    @property
    def phase(self) -> str:
        return self.state.phase.value

    @property
    def standing(self) -> Standing:
        return STANDINGS[self.state.phase]

    @property
    def count(self) -> Count:
        return self.state.count

    @property
    def block(self) -> Block:
        return replace(self.state.planned, frequency_hz=self.state.frequency_hz)

    @property
    def steady(self) -> bool:
        return self.state.steady

    @property
    def held_kn(self) -> float | None:
        return None

    @property
    def doubt(self) -> str | None:
        return self.state.exit.doubt

    @property
    def open_segment(self) -> e.SegmentEnded | None:
        return self.state.open_segment

    @property
    def blind(self) -> bool:
        return self.state.witness.blind

    @property
    def saw_parting(self) -> bool:
        return self.state.witness.parted

    @property
    def caveats(self) -> tuple[str, ...]:
        return () if self.setup.reads_load else (BY_THE_CLOCK,)

    @property
    def prompt(self) -> e.Prompt | None:
        return asking.prompt(self.state, self.setup)

    @property
    def confirming(self) -> str:
        return asking.confirming(self.setup)

    def refusal(self, request: Confirm) -> str | None:
        if request.machine_cycles is None:
            return None
        if self.standing is not Standing.SAFE:
            return "confirm this step without the machine's count, and give that at the next step"
        if self.count.uncertain_cycles <= 0:
            return "no cycles are uncertain, so confirm without the machine's count"
        return recount.refusal(self.count, request.machine_cycles)

    def confirm(self, request: Confirm, tick: Tick) -> Self:
        state = self.state
        if request.machine_cycles is not None:
            tick.record(ended := recount.settled(state.count, request.machine_cycles, tick))
            tick.note("info", recount.told(state.count, request.machine_cycles, request.step))
            state = replace(state, closed=state.closed.plus(ended))
        if request.step == "unload":
            state = stopping.answer(state, tick)
        elif request.step == "start_machine":
            state = replace(state, started=True, since_s=tick.now_s)
        elif state.phase is Phase.AWAITING_LEAVE:
            return replace(self, state=state).allow()
        return replace(self, state=state)

    def sense(self, tick: Tick) -> Self:
        return replace(self, state=sensing.sense(self.state, tick))

    def breaches(self, tick: Tick, allowed: bool) -> Iterator[Halt]:
        """The contact never closes without a fresh confirmation, so `allowed` adds nothing."""
        return limits.breaches(self.state, tick)

    def allow(self) -> Self:
        return replace(self, state=replace(self.state, leave=True, mounted=True, armed=False))

    def is_ready(self, tick: Tick) -> bool:
        seen = tick.seen
        answers = seen.interlock is None or seen.interlock.settled is not None
        return answers and seen.committed and (tick.signals.fresh or not self.setup.reads_load)

    def step(self, goal: Goal, tick: Tick) -> Self:
        state = self.state
        if not tick.commanded and state.phase in STEPS:
            state = STEPS[state.phase](state, goal, tick)
        if state.phase in ARMED:
            state = replace(state, fed_s=feed(tick, state.fed_s))
        return replace(self, state=state)

    def halt(self, why: Halt, tick: Tick) -> Self:
        return replace(self, state=stopping.halt(self.state, why, tick))

    def idle_s(self, seen: Observation, until_cycle: float) -> float:
        state = self.state
        if state.phase is Phase.STANDING_STILL or (state.exit.answered and seen.troubled):
            return max(PATIENT_WAIT_S, (seen.now_s - state.since_s) / 4)
        if not state.steady or seen.troubled:
            return PATIENT_WAIT_S
        cycles = min(until_cycle, state.block_ends_at) - state.count.cycles
        if self.setup.reads_load:
            most_s = SKIP_GROWTH * state.skipped_s
            most_s = min(most_s, SKIP_DRIFT / state.drift_per_s) if state.drift_per_s else most_s
            # It stops short, since the frequency may rise meanwhile.
            cycles = min(cycles / (1 + SKIP_DRIFT), max(most_s, FIRST_SKIP_S) * state.frequency_hz)
        return wait_s(cycles, state.frequency_hz)
