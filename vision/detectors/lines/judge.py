"""Gives lines to welds: which are cracks, which are debris, and which cannot be told yet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, permutations

from vision.detectors.lines.debris import Debris
from vision.detectors.lines.growth import Track, Tracks
from vision.detectors.lines.joining import NEAR_MM, may_have_joined, not_yet_joined, reach_mm
from vision.detectors.lines.known import LOST_TIP_MM, WAYS, Checked, KnownCrack
from vision.detectors.lines.line import Line
from vision.detectors.lines.shapes import Root, Welds
from vision.view import Stretch

# Whether a line opens under load: None if that cannot be measured.
Opens = Callable[[Line], bool | None]

# In pitches: the cracks that are held to their past, since shorter ones come and go in the noise;
# and the new lines that matter, at a weld and clear of them all.
_LONG_CRACK = 0.4
_LONG_AT_WELD = 0.6
_LONG_ELSEWHERE = 0.9
# A line is in view if this share of it shows. Half as much will do to keep a doubt alive.
_SHOWN = 0.4
_LOOKS_TO_CLEAR_A_STRAY = 6
# A line is only the reference's own if this share of it lies along one of its scratches.
_ALL_OLD = 0.92
# With this share, neither its shape nor a little growth counts for it.
_MOSTLY_OLD = 0.5
_JOINED = "the crack may have joined its neighbour's"


@dataclass(frozen=True)
class Found:
    """A crack, and the welds at which it starts."""

    checked: Checked
    roots: tuple[Root, ...]
    opens: bool = False

    @property
    def line(self) -> Line:
        return self.checked.line


class Judge:
    """Feed it one camera's looks in order, for it remembers what has grown."""

    def __init__(
        self, welds: Welds, pitch_mm: float, steel_mm: Stretch, old_lines: Sequence[Line]
    ) -> None:
        self._old_lines = old_lines
        self._welds, self._pitch_mm, self._steel_mm = welds, pitch_mm, steel_mm
        self._tracks = Tracks()
        # Lines that lengthened while no weld claimed them. They may since have met another line,
        # or the load may have stopped, so a short rest does not make them debris.
        self._strays: dict[Track, Line] = {}
        self._known = {
            Root(weld, side): KnownCrack(x_mm, steel_mm)
            for weld, x_mm in enumerate(welds.x_mm.tolist())
            for side in WAYS
        }

    @property
    def loose(self) -> list[Line]:
        return self._tracks.loose

    @property
    def cracks(self) -> list[Line]:
        """Each crack as far as it has lately been seen."""
        return list(filter(None, (known.longest for known in self._known.values())))

    @property
    def courses(self) -> list[Line]:
        """Where long cracks are known to run, short of their tips, which are found afresh."""
        lines = filter(None, (known.confirmed for known in self._known.values()))
        long_mm = _LONG_CRACK * self._pitch_mm
        return [line.inset(1.25 * LOST_TIP_MM) for line in lines if line.length_mm >= long_mm]

    def rule(
        self,
        lines: Sequence[Line],
        debris: Debris,
        shows: Callable[[Line], float],
        opens: Opens,
    ) -> tuple[list[Found], dict[int, str]]:
        """The cracks, and the doubt at each weld that has one.

        `shows` gives the share of a line that this look bears out, as some are only remembered.
        """
        cracks: list[Found] = []
        doubts: dict[int, str] = {}
        parts = [self._not_yet_joined(line) for line in lines]
        bridged = [part for each in parts if len(each) > 1 for part in each]
        lines = [*chain.from_iterable(parts), *debris.lines]
        tracked = zip(lines, self._tracks.follow(lines), strict=True)
        for line, track in sorted(tracked, key=self._precedence):
            opening = opens(line) if line.length_mm >= _LONG_CRACK * self._pitch_mm else None
            roots = self._roots(line, track, opening) if opening or line not in debris.lines else []
            lengthened = track.may_grow and track.looks_at_rest == 1
            if lengthened and not track.is_crack and self._share_on_scratch(line) < _MOSTLY_OLD:
                self._strays[track] = line
            track.is_crack = bool(roots) and not any(set(roots) & set(c.roots) for c in cracks)
            if track.is_crack:
                checked = self._check(line, roots, debris, shows(line) > _SHOWN)
                if line in bridged:
                    checked = replace(checked, slack_mm=checked.slack_mm + NEAR_MM)
                    doubts[roots[0].weld] = _JOINED
                cracks.append(Found(checked, tuple(roots), bool(opening)))
                if not checked.explained and line.length_mm >= _LONG_ELSEWHERE * self._pitch_mm:
                    doubts[roots[0].weld] = f"a line of {line.length_mm:.0f} mm may all be crack"
            elif self._is_unexplained(line, track, opening, cracks):
                weld = self._welds.nearest(line)[0].weld
                doubts[weld] = f"a line of {line.length_mm:.0f} mm may be a crack or debris"
        for line in self._strays.values():
            if (
                _unclaimed_mm(line, cracks) >= _LONG_CRACK * self._pitch_mm
                and shows(line) > _SHOWN / 2
            ):
                weld = self._welds.nearest(line)[0].weld
                doubts[weld] = f"a line of {line.length_mm:.0f} mm has grown, and may be a crack"
        for root in self._known.keys() - {root for crack in cracks for root in crack.roots}:
            self._known[root].miss()
        return cracks, doubts | self._unseen_links(cracks, lines)

    def note_cycling(self) -> None:
        """A stray that has long lain still was debris after all, if the load is still cycling."""
        strays = self._strays.items()
        self._strays = {t: line for t, line in strays if t.looks_at_rest < _LOOKS_TO_CLEAR_A_STRAY}

    def _not_yet_joined(self, line: Line) -> list[Line]:
        roots = self._welds.roots(line)
        cracks = list(filter(None, (self._known[root].longest for root in roots)))
        if len(cracks) < max(2, len(roots)):
            return [line]
        welds_mm = [float(self._welds.x_mm[root.weld]) for root in roots]
        return not_yet_joined(line, cracks, welds_mm, self._steel_mm)

    def _unseen_links(self, cracks: list[Found], lines: Sequence[Line]) -> dict[int, str]:
        """The doubts at cracks that may be far longer than they read."""
        doubts = {}
        for crack in cracks:
            if crack.line.length_mm >= _LONG_CRACK * self._pitch_mm:
                whole_mm = reach_mm(crack.line, [*lines, *crack.checked.cut_off])
                if whole_mm >= _LONG_ELSEWHERE * self._pitch_mm:
                    doubts[crack.roots[0].weld] = f"lines of {whole_mm:.0f} mm may all be one crack"
        for left, right in permutations(cracks, 2):
            is_long = right.line.end_mm - left.line.start_mm >= self._pitch_mm
            if is_long and may_have_joined(left.line, right.line, lines):
                doubts[left.roots[-1].weld] = _JOINED
        return doubts

    def _precedence(self, tracked: tuple[Line, Track]) -> tuple[bool, float]:
        """A root goes to its longest line, but first to one that grows or is a known crack's."""
        line, track = tracked
        known = any(self._continues(line, root) for root in self._welds.roots(line))
        return not (known or track.grows), -line.length_mm

    def _continues(self, line: Line, root: Root) -> bool:
        before = self._known[root].longest
        return before is not None and before.share_on(line) > 0.6

    def _roots(self, line: Line, track: Track, opens: bool | None) -> list[Root]:
        """The welds whose crack this line is."""
        welds, roots = self._welds, self._welds.roots(line)
        old_share = self._share_on_scratch(line)
        # A shadow that creeps along a scratch makes it seem to grow, but never past its ends.
        if opens or (track.grows and old_share < _ALL_OLD):
            nearest, touches = welds.nearest(line)
            return roots or [nearest] * (touches and line.length_mm > welds.radius_mm)
        if old_share >= _ALL_OLD or (track.rests and opens is False and not track.steps):
            return []
        # A scratch may look like an eyebrow too, if it borrows the rim or a fibre.
        shaped = [
            root
            for root in roots
            if self._continues(line, root)
            or (old_share < _MOSTLY_OLD and welds.is_eyebrow(line, root))
        ]
        return shaped or (roots if welds.is_cap(line) else [])

    def _share_on_scratch(self, line: Line) -> float:
        """How much of a long line was in the reference, unless it is plainly an eyebrow."""
        if line.length_mm < _LONG_CRACK * self._pitch_mm:
            return 0.0
        share = max(map(line.share_on, self._old_lines), default=0.0)
        return 0.0 if share and self._welds.arches(line) else share

    def _check(self, line: Line, roots: list[Root], debris: Debris, shows: bool) -> Checked:
        if len(roots) > 1:
            return Checked(line)
        known = self._known[roots[0]]
        if not shows and known.confirmed:
            checked = Checked(known.confirmed, unsure=True)
            known.miss()
            return checked
        under_mm = {way: debris.past_tip_mm(line, way) for way in WAYS}
        checked = known.check(line, self._welds.is_eyebrow(line, roots[0]), under_mm)
        for piece in checked.cut_off:
            self._tracks.add(piece)
        if max(line.length_mm, checked.line.length_mm) < _LONG_CRACK * self._pitch_mm:
            return replace(checked, unsure=False)
        return checked

    def _is_unexplained(
        self, line: Line, track: Track, opens: bool | None, cracks: list[Found]
    ) -> bool:
        if any(line.share_on(crack.line) > 0.5 for crack in cracks):
            return False
        if track.grows or opens:
            return line.length_mm >= _LONG_CRACK * self._pitch_mm / 2
        long = _LONG_AT_WELD if self._welds.nearest(line)[1] else _LONG_ELSEWHERE
        return not track.rests and line.length_mm >= long * self._pitch_mm


def _unclaimed_mm(line: Line, cracks: list[Found]) -> float:
    return line.length_mm * (1 - sum(line.share_on(crack.line) for crack in cracks))
