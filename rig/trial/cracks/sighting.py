"""What the cameras saw at one cycle, and one weld's history drawn from many such looks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

# How far a measured length may be from the true one: if the detector does not say, and at best.
LENGTH_TOLERANCE_MM = 0.5
_LEAST_TOLERANCE_MM = 0.3


class Reading(NamedTuple):
    cycle: int
    length_mm: float
    tolerance_mm: float = LENGTH_TOLERANCE_MM
    # Whether it was seen to open under load, as no scratch or fibre does.
    opens: bool = False
    # Whether another weld reports the same crack, or there is no other weld.
    shared: bool = False


class Place(NamedTuple):
    face: str
    weld: int


@dataclass(frozen=True)
class Sighting:
    """An inspection with its cycle. Each mapping gives, for a face, one value for each weld.

    A length of 0.0 is no crack, and None is a weld that could not be seen. The other mappings
    are an `Inspection`'s, and may be empty.
    """

    cycle: int
    lengths_mm: Mapping[str, tuple[float | None, ...]]
    sources: Mapping[str, tuple[str | None, ...]] = field(default_factory=dict)
    tolerances_mm: Mapping[str, tuple[float | None, ...]] = field(default_factory=dict)
    doubts: Mapping[str, tuple[str | None, ...]] = field(default_factory=dict)

    def by_place(self) -> Iterator[tuple[Place, Reading | None, str | None]]:
        """Each weld of each face, with its reading if it was seen, and any doubt about it."""
        for face, lengths_mm in self.lengths_mm.items():
            welds = zip_longest(
                lengths_mm,
                self.sources.get(face, ()),
                self.tolerances_mm.get(face, ()),
                self.doubts.get(face, ()),
            )
            for weld, (length_mm, source, tolerance_mm, doubt) in enumerate(welds, start=1):
                reading = None
                if length_mm is not None:
                    tolerance_mm = max(tolerance_mm or LENGTH_TOLERANCE_MM, _LEAST_TOLERANCE_MM)
                    opens = source in ("opening", "both")
                    shared = lengths_mm.count(length_mm) >= min(2, len(lengths_mm))
                    reading = Reading(self.cycle, length_mm, tolerance_mm, opens, shared)
                yield Place(face, weld), reading, doubt


Histories = Mapping[Place, Sequence[Reading]]


def histories(sightings: Sequence[Sighting]) -> dict[Place, list[Reading]]:
    """Each weld's readings on each face, in order, without the looks that missed it."""
    readings: dict[Place, list[Reading]] = {}
    for sighting in sightings:
        for place, reading, _ in sighting.by_place():
            readings.setdefault(place, []).extend([reading] if reading else [])
    return readings


def established_mm(history: Sequence[Reading]) -> float:
    """The second longest of the last five readings.

    One false reading cannot raise it, and a look at a closed crack does not lower it.
    """
    recent = sorted(reading.length_mm for reading in history[-5:])
    return recent[-2] if len(recent) > 1 else 0.0
