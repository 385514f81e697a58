"""The servo drive's state, and how it gives commands."""

import math
from dataclasses import dataclass, field, replace

from rig.plan.loading import Block
from rig.trial.drives.drive import Count
from rig.trial.drives.segment import Segment
from rig.trial.drives.servo.phases import IN_FORCE_CONTROL, TRANSITIONS, Phase
from rig.trial.drives.servo.trim import Trim
from rig.trial.messages import Command, ToController, ToInterlock
from rig.trial.tick import Tick

RAMP_S = 1.0
# An Instron trips its hydraulics when setpoints come too close together.
COMMAND_GAP_S = 0.1 - 1e-6


@dataclass(frozen=True)
class Exit:
    """How the present attempt to reach the safe state is going."""

    patient: bool = False
    """The fault may pass, so it is waited for. Otherwise someone must be told soon."""
    left_loaded: bool = False
    """Force control was left just now, so nobody can have come to the grips yet."""
    relieved_from_mm: float | None = None
    """The stroke at which force control was taken again, only to unload."""
    alarmed: bool = False
    doubt: str | None = None


@dataclass(frozen=True)
class State:
    phase: Phase
    since_s: float
    block: Block
    closed: Count = field(default_factory=Count)
    trim: Trim = field(default_factory=Trim)
    segment: Segment | None = None
    fade_step: int = 0
    level_kn: float = 0.0
    """The load that was last ramped to, which is also a sine's mean."""
    ramped_from_kn: float = 0.0
    commanded_s: float = -math.inf
    ready_s: float | None = None
    """When this phase's commands were first seen to have been taken."""
    fed_s: float = -math.inf
    armed: bool = False
    """The watchdog has run since the last confirmation, so an expiry is a new trip."""
    disagreement: str | None = None
    """What was said when the load cell and the controller were first seen to disagree."""
    exit: Exit = field(default_factory=Exit)

    def command(self, tick: Tick, *commands: Command) -> "State":
        """Send what the machine must be seen to have taken before anything else happens."""
        tick.send(*commands)
        tick.commanded = True
        return replace(self, commanded_s=tick.now_s, ready_s=None)

    def enter(self, tick: Tick, phase: Phase, *commands: Command) -> "State":
        if phase not in TRANSITIONS[self.phase]:
            raise RuntimeError(f"illegal transition from {self.phase.name} to {phase.name}")
        state = replace(self, phase=phase, since_s=tick.now_s, ready_s=None)
        return state.command(tick, *commands) if commands else state

    def secure(self, tick: Tick) -> "State":
        state = self
        if self.phase is not Phase.SECURING:
            left = replace(self.exit, left_loaded=self.phase in IN_FORCE_CONTROL)
            state = replace(self, exit=left).enter(tick, Phase.SECURING)
        return state.command(tick, ToInterlock.DISABLE, ToController.HOLD_POSITION)

    def elapsed_s(self, tick: Tick) -> float:
        return tick.now_s - self.since_s

    def is_ready(self, tick: Tick) -> bool:
        """Every command so far has been taken, and every intent is on the disk."""
        seen = tick.seen
        return (
            seen.controller.settled is not None
            and (seen.interlock is None or seen.interlock.settled is not None)
            and seen.committed
            and tick.now_s - self.commanded_s >= COMMAND_GAP_S
        )
