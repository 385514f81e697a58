"""What earlier looks say of one crack. It never heals, and neither of its tips leaps."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from vision.detectors.lines.growth import STEP_MM
from vision.detectors.lines.line import Line
from vision.view import Stretch

WAYS = (-1, 1)
_REMEMBERED_LOOKS = 8
# A tip that reads this far short of where it was is out of sight, or closed.
LOST_TIP_MM = 1.2
# A tip has run onto a fibre if it moves this far, and this many times as far as was to be
# expected, and so gets this far ahead of the other arm.
_LEAP_MM = 1.5
_LEAP_TIMES = 2.5
# A tip that has advanced this often is a crack's. Any other may be the end of a fibre, which is
# forgotten once it has been missing from this many looks in a row.
_PROVING_ADVANCES = 3
_LOOKS_TO_FORGET = 4
# A tip that stands still while its twin goes on has probably run into a stretch where the crack
# does not show. Such stretches are up to this long, so a tip that lags by more has truly stopped.
_FAINT_STRETCH_MM = 3.5
# A tip that debris hides keeps pace with its twin to within this share of the crack's length.
_PACING_ERROR = 0.12


@dataclass(frozen=True)
class Checked:
    line: Line
    # How far its tips may be from where they are put, beyond what the picture itself suggests.
    slack_mm: float = 0.0
    # A tip is lost, or has just leapt: the crack is at least as long as `line`.
    unsure: bool = False
    # What lies beyond the tips that leapt.
    cut_off: tuple[Line, ...] = ()
    # Whether that has lain still while the crack grew, and so is debris.
    explained: bool = True

    @property
    def uncut_mm(self) -> float:
        parts = (self.line, *self.cut_off)
        return max(part.end_mm for part in parts) - min(part.start_mm for part in parts)


@dataclass
class _Tip:
    """Its distances are outward, whichever way it points."""

    # How far it has lately moved in a look.
    pace_mm: float = 0.0
    # Where it was when it last advanced, and where its twin was then.
    advanced_to_mm: float = -math.inf
    twin_mm: float = 0.0
    advances: int = 0
    leapt_to_mm: float = math.inf
    advances_past_leap: int = 0
    # Where its twin was when it leapt, or ran under debris.
    twin_when_fouled_mm: float = math.inf
    looks_lost: int = 0

    def follow(self, now_mm: float, twin_mm: float) -> None:
        step_mm = now_mm - self.advanced_to_mm
        if step_mm >= STEP_MM / 2:
            self.advanced_to_mm, self.twin_mm = now_mm, twin_mm
            # What is accepted after a leap has yet to prove itself.
            self.advances = self.advances + 1 if step_mm < _FAINT_STRETCH_MM + _LEAP_MM else 0

    def outlasts_debris(self, fouled: bool, twin_mm: float) -> bool:
        """Whether its twin has grown on since this tip met whatever now lies at it."""
        self.twin_when_fouled_mm = min(self.twin_when_fouled_mm, twin_mm) if fouled else math.inf
        return twin_mm >= self.twin_when_fouled_mm + STEP_MM

    def lag_mm(self, twin_mm: float) -> float:
        """How far it may have gone unseen, had it kept pace with its twin."""
        lag_mm = twin_mm - self.twin_mm
        proved = self.advances >= _PROVING_ADVANCES
        return lag_mm if proved and 1.5 * STEP_MM < lag_mm < _FAINT_STRETCH_MM else 0.0


class KnownCrack:
    def __init__(self, weld_mm: float, steel_mm: Stretch) -> None:
        self._weld_mm = weld_mm
        self._edges_mm = {-1: -steel_mm[0], 1: steel_mm[1]}
        self._recent: deque[Line | None] = deque(maxlen=_REMEMBERED_LOOKS)
        self._tips = {way: _Tip() for way in WAYS}

    @property
    def longest(self) -> Line | None:
        return max(filter(None, self._recent), key=lambda line: line.length_mm, default=None)

    @property
    def confirmed(self) -> Line | None:
        """The second longest sighting of late, which one false reading cannot lengthen."""
        lines = sorted(filter(None, self._recent), key=lambda line: line.length_mm)
        return lines[-2] if len(lines) > 1 else None

    def miss(self) -> None:
        """This look did not show it. What was never seen to grow may have been debris."""
        if not self._recent:
            self._recent.append(None)
        for tip in self._tips.values():
            tip.looks_lost += 1
        self._forget_debris(WAYS)

    def check(self, line: Line, is_eyebrow: bool, under_debris_mm: Mapping[int, float]) -> Checked:
        """Hold a sighting against the earlier ones, and remember it.

        `under_debris_mm` is how far each tip could go on unseen. Such a tip, like one that has
        leapt, is taken to have kept pace with the other.
        """
        line = self._on_the_steel(line)
        before = self.longest or self._first_guess(line)
        steps_mm = {way: max(way * (line.tip_mm(way) - before.tip_mm(way)), 0.0) for way in WAYS}
        leapt = [way for way in WAYS if self._leaps(line, way, steps_mm, is_eyebrow)]
        tips_mm, slack_mm, unsure, explained = {}, 0.0, False, True
        for way, tip in self._tips.items():
            seen_mm, twin_mm = way * line.tip_mm(way), 0.0 if -way in leapt else steps_mm[-way]
            paced_mm = way * before.tip_mm(way) + twin_mm
            if way in leapt:
                if not -math.inf < seen_mm - tip.leapt_to_mm < _FAINT_STRETCH_MM:
                    tip.leapt_to_mm, tip.advances_past_leap, unsure = seen_mm, 0, True
                tips_mm[way] = min(paced_mm, seen_mm)
            else:
                tip.pace_mm = max(steps_mm[way], tip.pace_mm / 2)
                tips_mm[way] = min(max(paced_mm, seen_mm), seen_mm + under_debris_mm[way])
            beyond_mm = seen_mm + under_debris_mm[way] - tips_mm[way]
            if tip.outlasts_debris(beyond_mm > 0, -way * before.tip_mm(-way) + twin_mm):
                beyond_mm = min(beyond_mm, _PACING_ERROR * before.length_mm)
            elif way in leapt:
                explained = False
            slack_mm += beyond_mm
        cut_off = tuple(line.between(*sorted((w * tips_mm[w], line.tip_mm(w)))) for w in leapt)
        sighting = line.between(-tips_mm[-1], tips_mm[1])

        confirmed = self.confirmed or line
        self._recent.append(sighting)
        for way, tip in self._tips.items():
            short_mm = 0.0 if way in leapt else way * confirmed.tip_mm(way) - tips_mm[way]
            lost = short_mm > LOST_TIP_MM + under_debris_mm[way]
            tip.looks_lost, unsure = (tip.looks_lost + 1) * lost, unsure or lost
            if short_mm > STEP_MM / 2:
                tips_mm[way] += short_mm
                slack_mm += short_mm
        for way, tip in self._tips.items():
            tip.follow(tips_mm[way], tips_mm[-way])
        lags_mm = {way: tip.lag_mm(tips_mm[-way]) for way, tip in self._tips.items()}
        for way, lag_mm in lags_mm.items():
            # The tip is put midway between where it shows and where it may be.
            half_mm = max(min(lag_mm, self._edges_mm[way] - tips_mm[way]), 0.0) / 2
            tips_mm[way] += half_mm
            slack_mm += half_mm
        for way in WAYS:
            self._forget_debris([way])
        return Checked(line.between(-tips_mm[-1], tips_mm[1]), slack_mm, unsure, cut_off, explained)

    def _on_the_steel(self, line: Line) -> Line:
        """The specimen's edge moves against the backdrop, and can draw a tip a little past it."""
        tips_mm = {way: way * line.tip_mm(way) for way in WAYS}
        for way, edge_mm in self._edges_mm.items():
            if edge_mm < tips_mm[way] < edge_mm + _LEAP_MM:
                tips_mm[way] = edge_mm
        return line.between(-tips_mm[-1], tips_mm[1])

    def _first_guess(self, line: Line) -> Line:
        """What a new line is held against. If one arm far outruns the other, that is a leap."""
        arms_mm = [max(way * (line.tip_mm(way) - self._weld_mm), STEP_MM) for way in WAYS]
        if not self._recent or max(arms_mm) < 2 * min(arms_mm) + _LEAP_MM:
            return line
        return line.between(self._weld_mm - min(arms_mm), self._weld_mm + min(arms_mm))

    def _forget_debris(self, ways: Sequence[int]) -> None:
        """Start afresh if these tips have been missing for long, and never behaved as a crack's."""
        tips = [self._tips[way] for way in ways]
        if all(t.looks_lost >= _LOOKS_TO_FORGET and t.advances < _PROVING_ADVANCES for t in tips):
            self._tips |= {way: _Tip() for way in ways}
            self._recent.clear()
            self._recent.append(None)

    def _leaps(self, line: Line, way: int, steps_mm: Mapping[int, float], is_eyebrow: bool) -> bool:
        tip = self._tips[way]
        if STEP_MM < way * line.tip_mm(way) - tip.leapt_to_mm < _FAINT_STRETCH_MM:
            # It has gone on from where it leapt to, and no fibre grows. But a fibre's faint end
            # comes and goes, so a leap that no faint stretch explains needs more proof.
            tip.leapt_to_mm, tip.advances_past_leap = (
                way * line.tip_mm(way),
                tip.advances_past_leap + 1,
            )
            tip.twin_when_fouled_mm = math.inf
            if steps_mm[way] < 2 * _FAINT_STRETCH_MM or tip.advances_past_leap >= _PROVING_ADVANCES:
                tip.leapt_to_mm = math.inf
                return False
        arm_mm, other_mm = (w * (line.tip_mm(w) - self._weld_mm) for w in (way, -way))
        if is_eyebrow and arm_mm < other_mm + _LEAP_MM:
            return False
        expected_mm = max(steps_mm[-way] * is_eyebrow, tip.pace_mm)
        lag_mm = tip.lag_mm(-way * line.tip_mm(-way))
        return steps_mm[way] > _LEAP_MM + _LEAP_TIMES * expected_mm + lag_mm
