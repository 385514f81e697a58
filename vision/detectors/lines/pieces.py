"""Turns the network's map into unbranched pieces of line, and says how sure their tips are."""

from collections import defaultdict

import cv2
import numpy as np

from vision.detectors.lines.grid import CELL_MM, Grid
from vision.detectors.lines.line import Line
from vision.pixels import Flags, Floats, box_round

# A cell is on a line if that is nearly as likely as not: a faint line's chance is shared
# between the courses that it might take.
ON_LINE = 0.4
# The network, trained on tips that taper, sees a little past a tip. This is where it truly lies.
_TIP_CHANCE = 0.6
# A line's end is a tail if it has less than this share of the line's chance, over a stretch
# between these lengths. Any tip fades over less, and a longer stretch is faint crack.
_TAIL = 0.8
_TAIL_MM = (0.3, 1.5)
# Noise draws specks up to this long, but seldom with this chance.
_SPECK_MM = 1.5
SURE = 0.75
# What is this tall, and not as wide, is no part of a crack.
_UPRIGHT_MM = 1.8
# A tip's doubt is summed over this distance to either side of it.
_TIP_REACH_MM = 2.4
# That sum is the error to be expected. This many times as much holds most errors.
_TIP_MARGIN = 1.5


def find_pieces(chance: Floats, grid: Grid) -> list[Line]:
    """Each column's runs of likely cells, strung together until they end, fork or merge."""
    lined = chance > ON_LINE
    if not lined.any():
        return []
    box = box_round(lined, *[round(_UPRIGHT_MM / CELL_MM)] * 2)
    return _pieces(chance[box], Grid(grid.x_mm[box[1]], grid.y_mm[box[0]]))


def _pieces(chance: Floats, grid: Grid) -> list[Line]:
    edges = np.diff(
        _without_uprights(chance > ON_LINE).T.view(np.int8), axis=1, prepend=0, append=0
    )
    columns, rows = np.nonzero(edges)
    columns, tops, bottoms = columns[::2], rows[::2], rows[1::2]
    weight, moment = (
        np.vstack([np.zeros(chance.shape[1]), np.cumsum(cells, axis=0)])
        for cells in (chance, chance * grid.y_mm[:, None])
    )
    y_mm = moment[bottoms, columns] - moment[tops, columns]
    y_mm /= weight[bottoms, columns] - weight[tops, columns]

    def beyond_mm(run: int, way: int) -> float:
        """How far past its last cell's centre a piece ends: where its chance falls away."""
        near = np.clip(columns[run] + way * np.array([1, 0, -1]), 0, chance.shape[1] - 1)
        outward = chance[tops[run] : bottoms[run], near].max(axis=0)
        cells = np.interp(_TIP_CHANCE, np.maximum.accumulate(outward), (1, 0, -1))
        return way * CELL_MM * float(cells)

    pieces = []
    for runs in _strings(columns.tolist(), tops.tolist(), bottoms.tolist()):
        centres = Line(grid.x_mm[columns[runs]], y_mm[runs])
        middle_mm = (centres.start_mm + centres.end_mm) / 2
        start_mm = min(centres.start_mm + beyond_mm(runs[0], -1), middle_mm - CELL_MM / 4)
        end_mm = max(centres.end_mm + beyond_mm(runs[-1], 1), middle_mm + CELL_MM / 4)
        pieces.append(centres.between(start_mm, end_mm))
    return [p for p in pieces if p.length_mm > _SPECK_MM or grid.along(chance, p).max() >= SURE]


def without_tails(line: Line, chance: Floats, grid: Grid) -> Line:
    """The line up to where it is last nearly as likely as its body.

    Grain and compression can trail a short, faint tail from a tip. That counts only as doubt.
    """
    along = grid.read_near(chance, line.x_mm, line.y_mm)
    least = _TAIL * float(np.median(along))
    sure = np.flatnonzero(along >= least)
    tips_mm = [line.start_mm, line.end_mm]
    for end, way in ((0, -1), (-1, 1)):
        last = sure[end]
        if 0 <= last + way < len(along):
            pair = [last + way, last]
            tip_mm = float(np.interp(least, along[pair], line.x_mm[pair]))
            if _TAIL_MM[0] < abs(tip_mm - tips_mm[end]) < _TAIL_MM[1]:
                tips_mm[end] = tip_mm + way * CELL_MM / 2
    return line.between(*tips_mm) if tips_mm[0] < tips_mm[1] else line


def ahead(line: Line, way: int, start_mm: float, end_mm: float) -> tuple[Floats, Floats]:
    """Points on a line's course, between these distances past a tip."""
    tip_mm = line.tip_mm(way)
    past_mm = np.arange(start_mm + CELL_MM / 2, end_mm, CELL_MM)
    x_mm = tip_mm + way * past_mm
    return x_mm, line.at(x_mm) + way * line.slope(way) * np.maximum(past_mm, 0)


def tip_doubt_mm(line: Line, way: int, chance: Floats, grid: Grid) -> float:
    """How far off a tip may be, from the stretch where the network cannot tell line from steel."""
    x_mm, y_mm = ahead(line, way, -min(_TIP_REACH_MM, line.length_mm / 2), _TIP_REACH_MM)
    best = grid.read_near(chance, x_mm, y_mm)
    return float(np.sum(np.minimum(best, 1 - best))) * CELL_MM * _TIP_MARGIN


def _without_uprights(lined: Flags) -> Flags:
    """A fibre that lies along the load would drag a piece's course aside where they cross."""
    cells = round(_UPRIGHT_MM / CELL_MM) | 1
    tall, wide = (
        cv2.morphologyEx(lined.view(np.uint8), cv2.MORPH_OPEN, np.ones(shape, np.uint8)) > 0
        for shape in ((cells, 1), (1, cells))
    )
    return lined & (wide | ~tall)


def _strings(columns: list[int], tops: list[int], bottoms: list[int]) -> list[list[int]]:
    in_column = defaultdict(list)
    for run, column in enumerate(columns):
        in_column[column].append(run)

    def touching(run: int, way: int) -> list[int]:
        others = in_column.get(columns[run] + way, [])
        return [o for o in others if tops[o] <= bottoms[run] and tops[run] <= bottoms[o]]

    strings: list[list[int]] = []
    string_of: dict[int, list[int]] = {}
    for run in range(len(columns)):
        before = touching(run, -1)
        if len(before) == 1 and len(touching(before[0], 1)) == 1:
            string_of[run] = string_of[before[0]]
        else:
            string_of[run] = []
            strings.append(string_of[run])
        string_of[run].append(run)
    return strings
