"""Links pieces into lines, across faint stretches, dark rims and whatever hides the steel."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from vision.detectors.lines.grid import CELL_MM, Grid
from vision.detectors.lines.line import Line
from vision.detectors.lines.shapes import Welds
from vision.pixels import Flags, runs

# Real cracks vanish for a few millimetres at a time. Nothing is guessed across more than a mark.
LONGEST_GAP_MM = 3.5
_LONGEST_SPAN_MM = 9.0
# A piece earns a gap this many times its own length, so that a speck does not lengthen a crack.
_GAP_PER_LENGTH = 2.0
# A crack can step sideways, or back, by this much.
_JOG_MM = 0.7
# The sharpest turn into or out of a gap, in radians, and what a radian counts for beside a gap.
_SHARPEST_TURN = 0.55
_TURN_MM = 2.0
# A crack runs across the load. It keeps up this slope for this far only to get round a rim.
_STEEP = 0.55
_STEEP_OVER_MM = 2.0
_ROUND_THE_RIM_RADII = 1.5
# Pieces this close touch.
_TOUCHING_MM = 2 * CELL_MM
# Shorter lines are specks, and only this many of the longest pieces are tried.
_SHORTEST_LINE_MM = 1.2
_MOST_PIECES = 150


def link(
    pieces: Sequence[Line], excused: Flags, known: Flags, grid: Grid, welds: Welds
) -> list[Line]:
    """Make the likeliest links first. In `excused` cells a crack may run without showing.

    The cracks of two welds become one only if they touch, or if the gap lies where a crack is
    `known` to run. Any other gap between them is taken for sound steel.
    """
    if not pieces:
        return []
    longest = sorted(pieces, key=lambda piece: -piece.length_mm)[:_MOST_PIECES]
    parts = [part for piece in longest for part in _by_steepness(piece, welds)]
    pieces = [part for part, steep in parts if not steep]
    lines = dict(enumerate(pieces))
    # Each line goes by the number of its first piece. This finds it by its last.
    first_of = {number: number for number in lines}
    last_of = dict(first_of)
    for _, left, right, touch in sorted(_links(pieces, excused, known, grid)):
        if left not in first_of or right not in lines:
            continue
        first = first_of[left]
        roots = [set(welds.roots(lines[number])) for number in (first, right)]
        if touch or not all(roots) or roots[0] == roots[1]:
            lines[first] = lines[first].then(lines.pop(right))
            last_of[first] = last_of.pop(right)
            first_of[last_of[first]] = first_of.pop(left)
    found = [*lines.values(), *(part for part, steep in parts if steep)]
    return [line for line in found if line.length_mm >= _SHORTEST_LINE_MM]


def _by_steepness(piece: Line, welds: Welds) -> list[tuple[Line, bool]]:
    """The piece in parts, each with whether it is too steep to continue a crack."""
    half_mm = _STEEP_OVER_MM / 2
    rise_mm = np.abs(piece.at(piece.x_mm + half_mm) - piece.at(piece.x_mm - half_mm))
    steep = rise_mm > _STEEP * _STEEP_OVER_MM
    if steep.any():
        steep &= ~welds.on_mark(piece.x_mm, piece.y_mm, _ROUND_THE_RIM_RADII)
    cuts_mm = [piece.start_mm]
    for start, end in runs(steep):
        start_mm, end_mm = float(piece.x_mm[start]), float(piece.x_mm[end - 1])
        if end_mm - start_mm >= half_mm:
            # Near a tip the slope cannot be judged, and is taken to go on.
            cuts_mm.append(piece.start_mm if start_mm < piece.start_mm + half_mm else start_mm)
            cuts_mm.append(piece.end_mm if end_mm > piece.end_mm - half_mm else end_mm)
    stretches = enumerate(pairwise([*cuts_mm, piece.end_mm]))
    return [(piece.between(a, b), n % 2 == 1) for n, (a, b) in stretches if b > a]


def _links(
    pieces: Sequence[Line], excused: Flags, known: Flags, grid: Grid
) -> Iterator[tuple[float, int, int, bool]]:
    """Each possible link: its cost, the two pieces' numbers, and whether they touch."""
    starts = np.array([(piece.start_mm, piece.y_mm[0]) for piece in pieces]).reshape(-1, 2)
    ends = np.array([(piece.end_mm, piece.y_mm[-1]) for piece in pieces]).reshape(-1, 2)
    along, across = (starts[None] - ends[:, None]).transpose(2, 0, 1)
    onward = (starts[None, :, 0] > starts[:, None, 0]) & (ends[None, :, 0] > ends[:, None, 0])
    near = (along > -_JOG_MM) & (along < _LONGEST_SPAN_MM) & (np.abs(across) < 3 * _JOG_MM + along)
    for left, right in np.argwhere(onward & near).tolist():
        span_mm = math.dist(ends[left], starts[right])
        x_mm, y_mm = np.linspace(ends[left], starts[right], 3 + int(span_mm / CELL_MM)).T
        gap_mm = span_mm * (1 - float(grid.read(excused, x_mm, y_mm).mean()))
        lengths_mm = pieces[left].length_mm, pieces[right].length_mm
        shorter_mm = min(lengths_mm)
        if gap_mm > LONGEST_GAP_MM or span_mm > _JOG_MM + 2 * _GAP_PER_LENGTH * shorter_mm:
            continue
        headings = math.atan(pieces[left].slope(1)), math.atan(pieces[right].slope(-1))
        chord = math.atan2(across[left, right], along[left, right])
        aside_mm = span_mm * abs(math.sin(chord - np.average(headings, weights=lengths_mm)))
        touch = along[left, right] < _TOUCHING_MM and not gap_mm
        touch |= bool(grid.read(known, x_mm, y_mm).all()) and aside_mm < _JOG_MM
        if touch or (
            gap_mm <= _TOUCHING_MM + _GAP_PER_LENGTH * shorter_mm
            and aside_mm < _JOG_MM + span_mm * math.sin(_SHARPEST_TURN) / 2
            and abs(headings[0] - headings[1]) < 2 * _SHARPEST_TURN
        ):
            turn = abs(headings[0] - headings[1])
            # Of two branches the longer is the likelier, and a spur the less.
            cost = span_mm + gap_mm + aside_mm + _TURN_MM * turn + 1 / (1 + shorter_mm)
            yield cost, left, right, touch
