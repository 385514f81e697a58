"""Finds the cracks that are in the reference itself, which comparing with it would subtract."""

import numpy as np

from vision.detectors.lines.evidence import featureless
from vision.detectors.lines.grid import CELL_MM, Grid
from vision.detectors.lines.known import WAYS
from vision.detectors.lines.line import Line
from vision.detectors.lines.linking import LONGEST_GAP_MM, link
from vision.detectors.lines.pieces import ON_LINE, ahead, find_pieces
from vision.detectors.lines.shapes import Welds
from vision.pixels import Flags, Floats
from vision.view import Stretch

# With nothing to subtract, the steel's own grain draws faint lines. So a piece must somewhere be
# this likely, and a line ends where it last is. A tip put short is put right as the crack grows.
_SURE = 0.9
# A line has lengthened if this much new line lies past both its tips, or past one that is
# this many radii from the weld.
_GROWTH_AT_BOTH_MM = 0.5
_GROWTH_AT_ONE_MM = 1.5
_CLEAR_RADII = 1.5


class OldLines:
    def __init__(self, reference: Floats, marks: Flags, grid: Grid, welds: Welds) -> None:
        self._grid, self._welds = grid, welds
        chance = featureless(reference).compare(reference).chance
        self.cells = chance > ON_LINE

        def linked(pieces: list[Line]) -> list[Line]:
            lines = link(pieces, marks | self.cells, np.zeros_like(marks), grid, welds)
            return [line for line in lines if welds.on_mark(line.x_mm, line.y_mm).mean() < 0.5]

        pieces = find_pieces(chance, grid)
        self.eyebrows: list[Line] = []
        for whole in linked([piece for piece in pieces if grid.along(chance, piece).max() > _SURE]):
            sure_mm = whole.x_mm[grid.along(chance, whole) > _SURE]
            if len(sure_mm) > 1 and welds.arches(line := whole.between(*sure_mm[[0, -1]])):
                self.eyebrows.append(line)
        # These reach a weld, but may be scratches, glints or grain.
        self.dormant = [welds.round_rims(line) for line in linked(pieces) if welds.nearest(line)[1]]
        self._in_dormant = grid.corridors(self.dormant)

    def cracked(self, chance: Floats, cracks: list[Line]) -> Floats:
        """1 where the reference's lines may be crack: they arch, have lengthened, or lie in one."""
        grid = self._grid
        awake = [line for line in self.dormant if self._has_lengthened(line, chance, cracks)]
        return grid.drawn(self.eyebrows + awake) | (grid.drawn(cracks) & self._in_dormant)

    def _has_lengthened(self, line: Line, chance: Floats, cracks: list[Line]) -> bool:
        others = [crack for crack in cracks if line.share_on(crack) < 0.5]
        weld_mm = self._welds.x_mm[self._welds.nearest(line)[0].weld]
        arms_mm = np.array([way * (line.tip_mm(way) - weld_mm) for way in WAYS])
        growths_mm = np.array([self._growth_mm(line, way, chance, others) for way in WAYS])
        both = (arms_mm > 0) & (growths_mm > _GROWTH_AT_BOTH_MM)
        # Past a tip that is still at the weld, a new line is only a new crack.
        one = (arms_mm > _CLEAR_RADII * self._welds.radius_mm) & (growths_mm > _GROWTH_AT_ONE_MM)
        return bool(both.all() or one.any())

    def _growth_mm(self, line: Line, way: int, chance: Floats, others: list[Line]) -> float:
        """The new line past a tip, unless that is a crack which has come to meet it."""
        x_mm, y_mm = ahead(line, way, 0, LONGEST_GAP_MM)
        new = self._grid.read_near(chance, x_mm, y_mm) > ON_LINE
        if new.any() and any(Line(x_mm[::way], y_mm[::way]).share_on(crack) for crack in others):
            return 0.0
        return CELL_MM * float(new.sum())


def has_outgrown(line: Line, old: Line, steel_mm: Stretch) -> bool:
    """Whether a line has passed the ends of an old one, by more than they are in doubt."""
    start_mm, end_mm = np.clip([line.start_mm, line.end_mm], *steel_mm)
    past_mm = old.start_mm - start_mm, end_mm - old.end_mm
    return bool(min(past_mm) > _GROWTH_AT_BOTH_MM or max(past_mm) > _GROWTH_AT_ONE_MM)
