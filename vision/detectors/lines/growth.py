"""Follows every line from look to look, to tell those that grow from those that lie still."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from vision.detectors.lines.line import Line

# A tip has moved once it is this far past its furthest, which is well above its scatter.
STEP_MM = 0.6
# A line grows if it has lengthened in this many looks, and by this share of its first length.
# A fibre that comes slowly out of the glare may do either, but seldom both.
_STEPS_TO_PROVE_GROWTH = 3
_LEAST_GROWTH = 0.2
LOOKS_TO_PROVE_REST = 3
_REMEMBERED_LINES = 64


@dataclass(eq=False)
class Track:
    # The line when it last lengthened.
    line: Line
    first_mm: float
    steps: int = 0
    looks_at_rest: int = 1
    is_crack: bool = False

    @property
    def grows(self) -> bool:
        return self._has_lengthened(_STEPS_TO_PROVE_GROWTH)

    @property
    def may_grow(self) -> bool:
        return self._has_lengthened(_STEPS_TO_PROVE_GROWTH - 1)

    def _has_lengthened(self, steps: int) -> bool:
        return self.steps >= steps and self.line.length_mm >= (1 + _LEAST_GROWTH) * self.first_mm

    @property
    def rests(self) -> bool:
        return not self.grows and self.looks_at_rest >= LOOKS_TO_PROVE_REST


class Tracks:
    def __init__(self) -> None:
        self._tracks: list[Track] = []

    @property
    def loose(self) -> list[Line]:
        """The lines that were neither taken for cracks nor seen to grow."""
        return [track.line for track in self._tracks if not (track.is_crack or track.grows)]

    def add(self, line: Line) -> None:
        self._tracks.insert(0, Track(line, line.length_mm))

    def follow(self, lines: Sequence[Line]) -> list[Track]:
        """Each line's track, brought up to this look."""
        waiting, found = list(self._tracks), {}
        for line in sorted(lines, key=lambda line: -line.length_mm):
            like = [t for t in waiting if max(t.line.share_on(line), line.share_on(t.line)) > 0.6]
            track = max(like, key=partial(_likeness, line), default=None)
            if track is None:
                track = Track(line, line.length_mm)
            else:
                # Lines that this one has swallowed are no longer lines of their own.
                waiting = [t for t in waiting if t is not track and t.line.share_on(line) < 0.9]
                track.looks_at_rest += 1
                if line.length_mm >= track.line.length_mm + STEP_MM:
                    track.line, track.steps, track.looks_at_rest = line, track.steps + 1, 1
            found[line] = track
        self._tracks = [*found.values(), *waiting][:_REMEMBERED_LINES]
        return [found[line] for line in lines]


def _likeness(line: Line, track: Track) -> tuple[bool, bool, float]:
    return track.line is line, track.is_crack, track.line.length_mm
