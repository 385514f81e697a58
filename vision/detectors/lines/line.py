"""A line on the steel, in millimetres along the row from the first weld, and across the row."""

from dataclasses import dataclass

import numpy as np

from vision.pixels import Floats

# Two sightings of one line are no further apart than this.
_SAME_COURSE_MM = 0.5
# A line's direction at a tip is taken over this stretch, which smooths its zigzag.
_HEADING_MM = 1.5


@dataclass(frozen=True, eq=False)
class Line:
    """Its points are in rising order of x, and the first and the last are its tips."""

    x_mm: Floats
    y_mm: Floats

    @property
    def start_mm(self) -> float:
        return float(self.x_mm[0])

    @property
    def end_mm(self) -> float:
        return float(self.x_mm[-1])

    @property
    def length_mm(self) -> float:
        return self.end_mm - self.start_mm

    def tip_mm(self, way: int) -> float:
        """The tip that points this way along the row, -1 or +1."""
        return self.end_mm if way > 0 else self.start_mm

    def at(self, x_mm: Floats | float) -> Floats:
        return np.asarray(np.interp(x_mm, self.x_mm, self.y_mm))

    def off_mm(self, x_mm: float, y_mm: float) -> float:
        """How far a point is from the line."""
        return float(np.hypot(self.x_mm - x_mm, self.y_mm - y_mm).min())

    def slope(self, way: int) -> float:
        """The slope at a tip. A piece too short to have a direction counts as nearly level."""
        tip_mm = self.tip_mm(way)
        return way * float(self.at(tip_mm) - self.at(tip_mm - way * _HEADING_MM)) / _HEADING_MM

    def between(self, start_mm: float, end_mm: float) -> "Line":
        """The same course with other tips. Past its own, it runs level."""
        inner = self.x_mm[(self.x_mm > start_mm) & (self.x_mm < end_mm)]
        x_mm = np.concatenate([[start_mm], inner, [end_mm]])
        return Line(x_mm, self.at(x_mm))

    def inset(self, by_mm: float) -> "Line":
        """The line without its tips, down to a third of its length at most."""
        by_mm = min(by_mm, self.length_mm / 3)
        return self.between(self.start_mm + by_mm, self.end_mm - by_mm)

    def then(self, other: "Line") -> "Line":
        """This line, continued by whatever of the other lies beyond it."""
        beyond = other.x_mm > self.end_mm
        return Line(
            np.append(self.x_mm, other.x_mm[beyond]), np.append(self.y_mm, other.y_mm[beyond])
        )

    def share_on(self, other: "Line") -> float:
        """How much of this line runs along the other."""
        if self.start_mm > other.end_mm or self.end_mm < other.start_mm:
            return 0.0
        off_mm = self.y_mm - np.interp(self.x_mm, other.x_mm, other.y_mm, np.inf, np.inf)
        return float(np.mean(np.abs(off_mm) <= _SAME_COURSE_MM))
