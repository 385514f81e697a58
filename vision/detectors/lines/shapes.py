"""How a line lies to the welds. A crack starts beside a mark, and arches round it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vision.detectors.lines.line import Line
from vision.pixels import Flags, Floats

# A crack breaks the surface between the nugget's edge, in mark radii, and the far side of the
# heated zone, in millimetres past the rim.
_NUGGET_RADII = 0.65
_HEATED_MM = 2.0
# From its crown to 1.5 radii on either side, an eyebrow falls by this many radii or more.
_SHOULDER_RADII = 1.5
_LEAST_FALL_RADII = 0.13
# Over this stretch to either side of a mark, in radii, an eyebrow's arms differ in slope by this.
_ARM_RADII = (1.1, 2.5)
_LEAST_BEND = 0.12
# A young crack is too short to show its arch, but is no steeper than this.
_LEVEL = 0.45


class Root(NamedTuple):
    """Where a crack starts: a weld, counted from 0, and a side of the row, -1 or +1."""

    weld: int
    side: int


@dataclass(frozen=True)
class Welds:
    x_mm: Floats
    y_mm: Floats
    radius_mm: float

    def roots(self, line: Line) -> list[Root]:
        """The welds over which the line passes where a crack would start."""
        slack_mm = self.radius_mm / 4
        over = (line.start_mm - slack_mm < self.x_mm) & (self.x_mm < line.end_mm + slack_mm)
        off_mm = line.at(self.x_mm) - self.y_mm
        near = np.abs(off_mm) < self.radius_mm + _HEATED_MM
        welds = np.flatnonzero(over & near & (np.abs(off_mm) > _NUGGET_RADII * self.radius_mm))
        return [Root(weld, int(np.sign(off_mm[weld]))) for weld in welds.tolist()]

    def nearest(self, line: Line) -> tuple[Root, bool]:
        """The weld that the line comes nearest to, and whether it reaches its heated zone."""
        apart_mm = np.hypot(line.x_mm[:, None] - self.x_mm, line.y_mm[:, None] - self.y_mm)
        point, weld = divmod(int(apart_mm.argmin()), len(self.x_mm))
        root = Root(weld, 1 if line.y_mm[point] > self.y_mm[weld] else -1)
        return root, bool(apart_mm.min() < self.radius_mm + _HEATED_MM)

    def on_mark(self, x_mm: Floats, y_mm: Floats, radii: float = 1.0) -> Flags:
        apart_mm = np.hypot(x_mm[..., None] - self.x_mm, y_mm[..., None] - self.y_mm)
        return np.asarray(apart_mm.min(axis=-1) < radii * self.radius_mm)

    def round_rims(self, line: Line) -> Line:
        """The course that a crack would take. It hides in a mark's dark rim, but never crosses."""
        x_mm = np.linspace(line.start_mm, line.end_mm, 2 * len(line.x_mm))
        y_mm = line.at(x_mm)
        for weld_x_mm, weld_y_mm in zip(self.x_mm, self.y_mm, strict=True):
            side = np.sign(line.at(weld_x_mm) - weld_y_mm)
            rim_mm = np.sqrt(np.maximum(self.radius_mm**2 - (x_mm - weld_x_mm) ** 2, 0))
            y_mm = np.where(np.abs(y_mm - weld_y_mm) < rim_mm, weld_y_mm + side * rim_mm, y_mm)
        return Line(x_mm, y_mm)

    def is_cap(self, line: Line) -> bool:
        """Whether a line that has a root is short and level, as a young crack is."""
        level = abs(line.y_mm[-1] - line.y_mm[0]) < _LEVEL * line.length_mm
        return bool(level and line.length_mm < 2 * _SHOULDER_RADII * self.radius_mm)

    def is_eyebrow(self, line: Line, root: Root) -> bool:
        """Whether a line falls to both sides of a mark and then flattens, as a curl does not."""
        x_mm, radius = float(self.x_mm[root.weld]), self.radius_mm
        falls = []
        for way in (-1, 1):
            arm_radii = way * (line.tip_mm(way) - x_mm) / radius
            radii = np.minimum(np.array([0, 1, 4 / 3, 7 / 3]) * _SHOULDER_RADII, arm_radii)
            crown, shoulder, arm, far = root.side * line.at(x_mm + way * radii * radius) / radius
            if radii[1] < _SHOULDER_RADII / 3:
                return False
            curls_on = (arm - far) * radii[2] > 1.5 * (crown - arm) * (radii[3] - radii[2])
            if curls_on and radii[3] - radii[2] > 0.5:
                return False
            falls.append((crown - shoulder) / (radii[1] / _SHOULDER_RADII) ** 2)
        return bool(np.mean(falls) > _LEAST_FALL_RADII and min(falls) > _LEAST_FALL_RADII / 3)

    def arches(self, line: Line) -> bool:
        """A stricter test of an eyebrow, for a line that was there from the start.

        A straight scratch can borrow the rim for a crown. Several can be linked into an arch, but
        seldom without crossing a nugget.
        """
        if self.is_cap(line) or self.on_mark(line.x_mm, line.y_mm, _NUGGET_RADII).any():
            return False
        return any(self.is_eyebrow(line, r) and self._arms_fall(line, r) for r in self.roots(line))

    def _arms_fall(self, line: Line, root: Root) -> bool:
        near_mm, far_mm = (radii * self.radius_mm for radii in _ARM_RADII)
        falls = []
        for way in (-1, 1):
            out_mm = way * (line.x_mm - self.x_mm[root.weld])
            arm = (out_mm > near_mm) & (out_mm < far_mm)
            if arm.sum() < 3:
                return False
            falls.append(-root.side * np.polyfit(out_mm[arm], line.y_mm[arm], 1)[0])
        return bool(sum(falls) > _LEAST_BEND and min(falls) > 0)
