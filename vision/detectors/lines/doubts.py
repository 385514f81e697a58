"""Says why a weld cannot be called sound, though its crack reads short.

Each rule asks whether some line that is no part of that crack's length could be crack after all.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, permutations

from vision.detectors.lines.growth import Track
from vision.detectors.lines.joining import may_have_joined, reach_mm
from vision.detectors.lines.line import Line
from vision.detectors.lines.ruling import Followed, Found
from vision.detectors.lines.shapes import Welds

# In pitches: the cracks that are held to their past, since shorter ones come and go in the noise;
# and the new lines that matter, at a weld and clear of them all.
LONG_CRACK = 0.4
LONG_AT_WELD = 0.6
_LONG_ELSEWHERE = 0.9
# A line is in view if this share of it shows. Half as much will do to keep a doubt alive.
SHOWN = 0.4
_LOOKS_TO_CLEAR_A_STRAY = 6
_JOINED = "the crack may have joined its neighbour's"

# A weld, counted from 0, and why it is in doubt.
Doubt = tuple[int, str]


class Doubts:
    def __init__(self, welds: Welds, pitch_mm: float) -> None:
        self._welds, self._pitch_mm = welds, pitch_mm
        # Lines that lengthened while no weld claimed them. They may since have met another line,
        # or the load may have stopped, so a short rest does not make them debris.
        self._strays: dict[Track, Line] = {}

    def note_if_stray(self, followed: Followed) -> None:
        """Call it before the line is given to a weld in this look."""
        track = followed.track
        if track.may_grow and track.looks_at_rest == 1 and not track.is_crack:
            self._strays[track] = followed.line

    def clear_resting_strays(self) -> None:
        """A stray that has long lain still was debris after all."""
        strays = self._strays.items()
        self._strays = {t: line for t, line in strays if t.looks_at_rest < _LOOKS_TO_CLEAR_A_STRAY}

    def by_weld(
        self,
        cracks: Sequence[Found],
        others: Sequence[Followed],
        lines: Sequence[Line],
        shows: Callable[[Line], float],
    ) -> dict[int, str]:
        """`lines` are all of this look's. `others` are those that were given to no weld."""
        return dict(
            chain(
                self._unexplained(others, cracks),
                self._grown(cracks, shows),
                self._longer(cracks, lines),
                self._joined(cracks, lines),
            )
        )

    def _unexplained(self, others: Sequence[Followed], cracks: Sequence[Found]) -> Iterator[Doubt]:
        """Lines that have not yet lain still for long enough to be debris."""
        for line, track, opens in others:
            root, touches = self._welds.nearest(line)
            if track.grows or opens:
                pitches = LONG_CRACK / 2
            elif not track.rests:
                pitches = LONG_AT_WELD if touches else _LONG_ELSEWHERE
            else:
                continue
            is_long = line.length_mm >= pitches * self._pitch_mm
            if is_long and not any(line.share_on(crack.line) > 0.5 for crack in cracks):
                yield root.weld, f"a line of {line.length_mm:.0f} mm may be a crack or debris"

    def _grown(self, cracks: Sequence[Found], shows: Callable[[Line], float]) -> Iterator[Doubt]:
        for line in self._strays.values():
            unclaimed = 1 - sum(line.share_on(crack.line) for crack in cracks)
            is_long = unclaimed * line.length_mm >= LONG_CRACK * self._pitch_mm
            if is_long and shows(line) > SHOWN / 2:
                weld = self._welds.nearest(line)[0].weld
                yield weld, f"a line of {line.length_mm:.0f} mm has grown, and may be a crack"

    def _longer(self, cracks: Sequence[Found], lines: Sequence[Line]) -> Iterator[Doubt]:
        """Cracks that may go on along the lines at their tips."""
        long_mm = _LONG_ELSEWHERE * self._pitch_mm
        for crack in cracks:
            weld, checked = crack.roots[0].weld, crack.checked
            if not checked.explained and checked.uncut_mm >= long_mm:
                yield weld, f"a line of {checked.uncut_mm:.0f} mm may all be crack"
            if crack.line.length_mm >= LONG_CRACK * self._pitch_mm:
                whole_mm = reach_mm(crack.line, [*lines, *checked.cut_off])
                if whole_mm >= long_mm:
                    yield weld, f"lines of {whole_mm:.0f} mm may all be one crack"

    def _joined(self, cracks: Sequence[Found], lines: Sequence[Line]) -> Iterator[Doubt]:
        yield from ((crack.roots[0].weld, _JOINED) for crack in cracks if crack.bridged)
        for left, right in permutations(cracks, 2):
            is_long = right.line.end_mm - left.line.start_mm >= self._pitch_mm
            if is_long and may_have_joined(left.line, right.line, lines):
                yield left.roots[-1].weld, _JOINED
