"""Gives lines to welds: which are cracks, and which are not."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

from vision.detectors.lines.debris import Debris
from vision.detectors.lines.doubts import LONG_AT_WELD, LONG_CRACK, SHOWN, Doubts
from vision.detectors.lines.growth import Track, Tracks
from vision.detectors.lines.joining import NEAR_MM, not_yet_joined
from vision.detectors.lines.known import LOST_TIP_MM, WAYS, Checked, KnownCrack
from vision.detectors.lines.line import Line
from vision.detectors.lines.old_cracks import has_outgrown
from vision.detectors.lines.ruling import Followed, Found
from vision.detectors.lines.shapes import Root, Welds
from vision.view import Stretch

# Whether a line opens under load: None if that cannot be measured.
Opens = Callable[[Line], bool | None]

# A line is only the reference's own if this share of it lies along one of its scratches.
_ALL_OLD = 0.92
# With this share, neither its shape nor a little growth counts for it.
_MOSTLY_OLD = 0.5
# With this share it keeps to the scratch, whose course round a rim is only a guess.
_KEEPS_TO = 0.75


class Judge:
    """Feed it one camera's looks in order, for it remembers what has grown."""

    def __init__(
        self, welds: Welds, pitch_mm: float, steel_mm: Stretch, old_lines: Sequence[Line]
    ) -> None:
        self._old_lines = old_lines
        self._welds, self._steel_mm = welds, steel_mm
        self._long_mm, self._past_rim_mm = LONG_CRACK * pitch_mm, LONG_AT_WELD * pitch_mm
        self._tracks, self._doubts = Tracks(), Doubts(welds, pitch_mm)
        self._cycling = True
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
        long = (line for line in lines if line.length_mm >= self._long_mm)
        return [line.inset(1.25 * LOST_TIP_MM) for line in long]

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
        parts = [self._not_yet_joined(line) for line in lines]
        bridged = [part for each in parts if len(each) > 1 for part in each]
        lines = [*chain.from_iterable(parts), *debris.lines]
        cracks: list[Found] = []
        others: list[Followed] = []
        tracked = zip(lines, self._tracks.follow(lines, self._cycling), strict=True)
        for line, track in sorted(tracked, key=self._precedence):
            opening = opens(line) if line.length_mm >= self._long_mm else None
            followed, old_share = Followed(line, track, opening), self._share_on_scratch(line)
            roots = self._roots(followed, old_share) if opening or line not in debris.lines else []
            if old_share < _MOSTLY_OLD:
                self._doubts.note_if_stray(followed)
            track.is_crack = bool(roots) and not any(set(roots) & set(c.roots) for c in cracks)
            if track.is_crack:
                checked = self._check(line, roots, debris, shows(line) > SHOWN)
                if line in bridged:
                    checked = replace(checked, slack_mm=checked.slack_mm + NEAR_MM)
                cracks.append(Found(checked, tuple(roots), bool(opening), line in bridged))
            else:
                others.append(followed)
        for root in self._known.keys() - {root for crack in cracks for root in crack.roots}:
            self._known[root].miss()
        return cracks, self._doubts.by_weld(cracks, others, lines, shows)

    def note_load(self, cycling: bool) -> None:
        """Only lying still while the load cycles shows a line to be debris."""
        self._cycling = cycling
        if cycling:
            self._doubts.clear_resting_strays()

    def _not_yet_joined(self, line: Line) -> list[Line]:
        roots = self._welds.roots(line)
        cracks = list(filter(None, (self._known[root].longest for root in roots)))
        if len(cracks) < max(2, len(roots)):
            return [line]
        welds_mm = [float(self._welds.x_mm[root.weld]) for root in roots]
        return not_yet_joined(line, cracks, welds_mm, self._steel_mm)

    def _precedence(self, tracked: tuple[Line, Track]) -> tuple[bool, float]:
        """A root goes to its longest line, but first to one that grows or is a known crack's."""
        line, track = tracked
        known = any(self._continues(line, root) for root in self._welds.roots(line))
        return not (known or track.grows), -line.length_mm

    def _continues(self, line: Line, root: Root) -> bool:
        before = self._known[root].longest
        return before is not None and before.share_on(line) > 0.6

    def _roots(self, followed: Followed, old_share: float) -> list[Root]:
        """The welds whose crack this line is."""
        line, track, opens = followed
        welds, roots = self._welds, self._welds.roots(line)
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
        """How much of a long line was in the reference, unless it is plainly an eyebrow.

        Changing light shows a scratch now in part and now whole, so it seems to grow. A line that
        keeps to a scratch is therefore all old until it passes the scratch's ends.
        """
        scratch = max(self._old_lines, key=line.share_on, default=None)
        if scratch is None or line.length_mm < self._long_mm or self._welds.arches(line):
            return 0.0
        share = line.share_on(scratch)
        # A shorter crack shares most of its course with any scratch that goes round the same rim.
        keeps_to = share >= _KEEPS_TO and line.length_mm >= self._past_rim_mm
        return 1.0 if keeps_to and not has_outgrown(line, scratch, self._steel_mm) else share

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
        if max(line.length_mm, checked.line.length_mm) < self._long_mm:
            return replace(checked, unsure=False)
        return checked
