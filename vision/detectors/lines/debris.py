"""Sets aside the fibres that lie on the steel, so that they do not lead a crack astray."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vision.detectors.lines.grid import CELL_MM, Grid
from vision.detectors.lines.growth import STEP_MM
from vision.detectors.lines.known import WAYS
from vision.detectors.lines.line import Line
from vision.detectors.lines.pieces import ON_LINE, ahead
from vision.pixels import Flags, Floats

# A shorter loose line may well be the first sight of a crack past a faint stretch.
_SHORTEST_MM = 2.5
# How far under debris a tip is looked for.
_REACH_MM = 6.0


@dataclass(frozen=True)
class Debris:
    lines: list[Line]
    cells: Flags
    grid: Grid

    @classmethod
    def among(
        cls, loose: Sequence[Line], cracks: list[Line], chance: Floats, grid: Grid
    ) -> "Debris":
        """The loose lines of earlier looks that are still there, and no longer than they were."""
        elsewhere = chance * ~grid.corridors(cracks)
        lines = [
            line
            for line in loose
            if line.length_mm >= _SHORTEST_MM
            and grid.along(elsewhere, line).mean() > ON_LINE
            and not _has_lengthened(line, elsewhere, grid)
        ]
        # A crack keeps its course but not its tips, which would creep along the debris.
        courses = [crack.inset(STEP_MM) for crack in cracks]
        return cls(lines, grid.corridors(lines) & ~grid.corridors(courses), grid)

    @classmethod
    def none(cls, grid: Grid) -> "Debris":
        return cls([], grid.corridors([]), grid)

    def past_tip_mm(self, line: Line, way: int) -> float:
        """How far a line could go on under debris that lies at this tip."""
        under = self.grid.read(self.cells, *ahead(line, way, CELL_MM, _REACH_MM))
        return CELL_MM * float(np.cumprod(under).sum())


def _has_lengthened(line: Line, chance: Floats, grid: Grid) -> bool:
    return any(
        grid.read_near(chance, *ahead(line, way, STEP_MM / 2, 2 * STEP_MM)).mean() > ON_LINE
        for way in WAYS
    )
