"""What the cameras have shown of each weld, and how long each may go unseen."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from rig.trial.cracks.history import CrackHistory
from rig.trial.cracks.sighting import Place, Sighting
from rig.trial.criteria.crack import Crack
from rig.trial.criteria.criterion import Change
from rig.trial.criteria.panel import Panel
from rig.trial.messages import Look
from rig.trial.setup import Brief, Setup

REMEMBERED_READINGS = 3
LOOKS_PER_ALLOWANCE = 2.5
# Shares of the life to be expected.
FASTEST_CRACK = 0.1
LEAST_ALLOWANCE = 0.005
LONGEST_INTERVAL = 0.025
# While a line is in doubt. A long crack is seen to grow in this much.
DOUBTING_INTERVAL = 0.006
# An inspection takes time, however short the test.
LEAST_ALLOWANCE_S = 5.0
# With nothing to go by, a specimen is expected to last this long, or so many times its count.
SHORT_LIFE_CYCLES = 20_000
UNCRACKED_TIMES, CRACKED_TIMES = 6.0, 1.5
CRACKED_MM = 2.0
# The cameras look at once when the specimen has softened or stretched by this much.
SOFTER_PERCENT, LONGER_MM = 8.0, 0.3


@dataclass(frozen=True)
class Recent:
    """One weld's last readings on one face."""

    cycle: int = 0
    readings_mm: tuple[float, ...] = ()
    long_since_cycle: int | None = None
    """Since when every reading has been as long as a failure."""

    @property
    def length_mm(self) -> float:
        """The longest of late, so that one low reading earns no long absence."""
        return max(self.readings_mm, default=0.0)


@dataclass(frozen=True)
class Kept:
    """What has gone into the record."""

    looks: int = 0
    cycle: int | None = None
    change: Change | None = None
    frame_bytes: int = 0
    pictured: tuple[int, float] | None = None
    """The cycle and the longest crack when frames were last kept."""


@dataclass(frozen=True)
class Watch:
    referenced: bool = False
    measuring: bool = True
    """False where the cameras are only evidence, and their pictures cannot be measured."""
    look: Look | None = None
    looks: int = 0
    """Asked for in this phase."""
    recent: Mapping[Place, Recent] = field(default_factory=dict)
    latest: Sighting | None = None
    latest_s: float | None = None
    views: tuple[Sighting, ...] = ()
    """Those taken on purpose since the cycling was last interrupted."""
    problems: tuple[str, ...] = ()
    lost_faces: frozenset[str] = frozenset()
    """Those of which a camera's trouble left no weld seen in the last look."""
    losses: int = 0
    forecast_cycle: int | None = None
    kept: Kept = field(default_factory=Kept)
    blank_cameras: tuple[str, ...] = ()
    """Those that gave no picture when last asked for one to aim by."""
    owes_a_picture: bool = False
    """The test was ended by something other than a look."""

    @property
    def longest_mm(self) -> float:
        return max((recent.length_mm for recent in self.recent.values()), default=0.0)


def crack_history(panel: Panel) -> CrackHistory | None:
    return next((each.history for each in panel.criteria if isinstance(each, Crack)), None)


def full_mm(brief: Brief) -> float:
    return brief.joint.failure_length_mm or math.inf


def places(brief: Brief) -> list[Place]:
    """Those that must be seen."""
    welds = range(1, brief.joint.welds + 1)
    return [Place(face, weld) for face in brief.faces if brief.by_crack for weld in welds]


def readings(sighting: Sighting) -> dict[Place, float]:
    return {place: seen.length_mm for place, seen, _ in sighting.by_place() if seen}


def see(watch: Watch, sighting: Sighting, brief: Brief) -> Watch:
    recent = dict(watch.recent)
    for place, length_mm in readings(sighting).items():
        before = recent.get(place, Recent())
        recent_mm = (*before.readings_mm, length_mm)[-REMEMBERED_READINGS:]
        since = before.long_since_cycle or sighting.cycle
        long = length_mm >= full_mm(brief)
        recent[place] = Recent(sighting.cycle, recent_mm, since if long else None)
    return replace(watch, recent=recent, latest=sighting)


def expected_life_cycles(brief: Brief, cycles: int, length_mm: float) -> float:
    """The target says nothing of a specimen at a high load, so its own count is the guide."""
    life = max(brief.expected_cycles or SHORT_LIFE_CYCLES, UNCRACKED_TIMES * cycles)
    if length_mm >= CRACKED_MM:
        life = min(life, max(CRACKED_TIMES * cycles, SHORT_LIFE_CYCLES / 10))
    return min(life, brief.target_cycles)


def allowance_cycles(setup: Setup, brief: Brief, cycles: int, length_mm: float) -> float:
    """Fewer cycles than the fastest crack of this length needs to reach a pitch.

    Cracks accelerate, so the allowance falls faster than the length left.
    """
    life = expected_life_cycles(brief, cycles, length_mm)
    fastest = setup.limits.fastest_crack_cycles or FASTEST_CRACK * life
    left = max(0.0, 1 - length_mm / full_mm(brief))
    least = min(LEAST_ALLOWANCE * life, fastest / 20)
    frequency_hz = max(block.frequency_hz for block in setup.loading.blocks)
    return float(max(fastest * left**1.5, least, LEAST_ALLOWANCE_S * frequency_hz))


def blind_at(watch: Watch, setup: Setup, brief: Brief) -> dict[Place, float]:
    """The cycle by which each weld must be seen again."""
    known = {place: watch.recent.get(place, Recent()) for place in places(brief)}
    return {
        place: each.cycle + allowance_cycles(setup, brief, each.cycle, each.length_mm)
        for place, each in known.items()
    }


def long_but_still(watch: Watch, setup: Setup, brief: Brief) -> list[Place]:
    """Where a real crack of that length would by now have grown, or parted the specimen."""
    return [
        place
        for place, each in watch.recent.items()
        if (since := each.long_since_cycle) is not None
        and each.cycle - since > allowance_cycles(setup, brief, since, 0.0) / 4
    ]


def next_look_cycle(watch: Watch, panel: Panel, setup: Setup, brief: Brief) -> float:
    if not brief.faces:
        return math.inf
    if (last := watch.kept.cycle) is None:
        return 0
    life = expected_life_cycles(brief, last, watch.longest_mm)
    if _has_changed(watch.kept.change, panel.change):
        return last + LEAST_ALLOWANCE * life / LOOKS_PER_ALLOWANCE
    if not brief.by_crack:
        return last + FASTEST_CRACK * life
    interval = allowance_cycles(setup, brief, last, watch.longest_mm) / LOOKS_PER_ALLOWANCE
    cracks = crack_history(panel)
    share = DOUBTING_INTERVAL if cracks and cracks.doubts else LONGEST_INTERVAL
    return min(last + min(interval, share * life), panel.next_look_cycle("cameras"))


def _has_changed(then: Change | None, now: Change | None) -> bool:
    if then is None or now is None:
        return False
    softer = (now.loss_percent or 0.0) - (then.loss_percent or 0.0)
    longer_mm = (now.extra_stroke_mm or 0.0) - (then.extra_stroke_mm or 0.0)
    return softer >= SOFTER_PERCENT or longer_mm >= LONGER_MM


def name(some: Sequence[Place]) -> str:
    named = [f"weld {weld} on the {face}" for face, weld in some]
    return ", ".join(named[:3]) + (f" and {len(named) - 3} more" if len(named) > 3 else "")
