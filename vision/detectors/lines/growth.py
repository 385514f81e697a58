"""Follows every line from look to look, to tell those that grow from those that lie still."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from vision.detectors.lines.line import Line

# A tip has moved once it is this far past its furthest, which is well above its scatter.
STEP_MM = 0.6
# A line grows if it has lengthened in this many looks, and by this share of its length without
# counting the longest step. A fibre that comes out of the glare does so all at once, or hardly.
_STEPS_TO_PROVE_GROWTH = 3
_LEAST_GROWTH = 0.12
LOOKS_TO_PROVE_REST = 3
_REMEMBERED_LINES = 64


@dataclass(eq=False)
class Track:
    # The line when it last lengthened.
    line: Line
    # The furthest that its tips had been by then. A fibre's faint ends come and go.
    start_mm: float
    end_mm: float
    first_mm: float
    steps: int = 0
    longest_step_mm: float = 0.0
    looks_at_rest: int = 1
    is_crack: bool = False

    @classmethod
    def of(cls, line: Line) -> "Track":
        return cls(line, line.start_mm, line.end_mm, line.length_mm)

    def see(self, line: Line, cycling: bool) -> None:
        self.looks_at_rest += cycling
        start_mm, end_mm = min(self.start_mm, line.start_mm), max(self.end_mm, line.end_mm)
        step_mm = (end_mm - start_mm) - (self.end_mm - self.start_mm)
        if line.length_mm >= self.line.length_mm + STEP_MM:
            self.line, self.looks_at_rest = line, 1
            if step_mm >= STEP_MM:
                self.start_mm, self.end_mm, self.steps = start_mm, end_mm, self.steps + 1
                self.longest_step_mm = max(self.longest_step_mm, step_mm)

    @property
    def grows(self) -> bool:
        return self._has_lengthened(_STEPS_TO_PROVE_GROWTH)

    @property
    def may_grow(self) -> bool:
        return self._has_lengthened(_STEPS_TO_PROVE_GROWTH - 1)

    def _has_lengthened(self, steps: int) -> bool:
        gradual_mm = self.end_mm - self.start_mm - self.first_mm - self.longest_step_mm
        return self.steps >= steps and gradual_mm >= _LEAST_GROWTH * self.line.length_mm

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
        self._tracks.insert(0, Track.of(line))

    def follow(self, lines: Sequence[Line], cycling: bool) -> list[Track]:
        """Each line's track, brought up to this look."""
        waiting, found = list(self._tracks), {}
        for line in sorted(lines, key=lambda line: -line.length_mm):
            like = [t for t in waiting if max(t.line.share_on(line), line.share_on(t.line)) > 0.6]
            track = max(like, key=partial(_likeness, line), default=None)
            if track is None:
                track = Track.of(line)
            else:
                # Lines that this one has swallowed are no longer lines of their own.
                waiting = [t for t in waiting if t is not track and t.line.share_on(line) < 0.9]
                track.see(line, cycling)
            found[line] = track
        self._tracks = [*found.values(), *waiting][:_REMEMBERED_LINES]
        return [found[line] for line in lines]


def _likeness(line: Line, track: Track) -> tuple[bool, bool, float]:
    return track.line is line, track.is_crack, track.line.length_mm
