"""Whether lines that seem joined are still apart, and whether lines that seem apart are one."""

import math
from collections.abc import Sequence
from itertools import pairwise

from vision.detectors.lines.growth import STEP_MM
from vision.detectors.lines.known import WAYS
from vision.detectors.lines.line import Line
from vision.view import Stretch

# Two tips this close may be joined by a faint stretch.
NEAR_MM = 1.2


def not_yet_joined(
    line: Line, cracks: Sequence[Line], welds_mm: Sequence[float], steel_mm: Stretch
) -> list[Line]:
    """The line, parted where these earlier cracks seem to touch before they could have met.

    A fibre or a shadow can bridge the gap. So the inner tips are taken to have kept pace with
    the outer ones, which can be seen.
    """
    paces_mm = [
        None
        if abs(line.tip_mm(out) - steel_mm[end]) < NEAR_MM
        else _inner_pace_mm(line, cracks[end], welds_mm[end], out)
        for end, out in ((0, -1), (-1, 1))
    ]
    if None in paces_mm and not any(paces_mm):
        return [line]  # An outer tip is at the edge, and the other has no pace to go by.
    left_mm, right_mm = (max(filter(None, paces_mm)) if mm is None else mm for mm in paces_mm)
    tips_mm = [line.start_mm]
    for left, right in pairwise(cracks):
        end_mm, start_mm = left.end_mm + left_mm, right.start_mm - right_mm
        if _is_still_open(start_mm - end_mm, left_mm + right_mm):
            tips_mm += [end_mm, start_mm]
    tips_mm.append(line.end_mm)
    return list(map(line.between, tips_mm[::2], tips_mm[1::2]))


def may_have_joined(left: Line, right: Line, lines: Sequence[Line]) -> bool:
    """Two cracks' tips all but touch, or one of the lines runs from one tip to the other."""
    tips_mm = _tip(left, 1), _tip(right, -1)
    gap_mm = math.dist(*tips_mm)
    return gap_mm < NEAR_MM or (
        gap_mm < max(left.length_mm, right.length_mm)
        and any(all(line.off_mm(*tip) < NEAR_MM for tip in tips_mm) for line in lines)
    )


def reach_mm(crack: Line, lines: Sequence[Line]) -> float:
    """A crack's length with the lines that start at its tips, or 0 unless both tips have one.

    One fibre may lie at a tip. Two are likelier to be the crack itself, past faint stretches.
    """

    def beyond_mm(way: int) -> float:
        onward = [line for line in lines if math.dist(_tip(line, -way), _tip(crack, way)) < NEAR_MM]
        return max((way * (line.tip_mm(way) - crack.tip_mm(way)) for line in onward), default=0.0)

    tails_mm = [beyond_mm(way) for way in WAYS]
    return crack.length_mm + sum(tails_mm) if min(tails_mm) > 2 * NEAR_MM else 0.0


def _inner_pace_mm(line: Line, before: Line, weld_mm: float, out: int) -> float:
    """How far an inner tip has moved, to judge by the outer one. A longer arm is faster."""
    inner_mm, outer_mm = (abs(before.tip_mm(way) - weld_mm) for way in (-out, out))
    step_mm = max(out * (line.tip_mm(out) - before.tip_mm(out)), 0.0)
    return step_mm * max(inner_mm / max(outer_mm, STEP_MM), 1.0)


def _is_still_open(gap_mm: float, pace_mm: float) -> bool:
    """Whether to trust the gap expected between two tips, which moved this far in a look."""
    if gap_mm < NEAR_MM:
        # Tips that are this close draw each other on, even while the outer ones rest.
        return gap_mm > STEP_MM / 2 and pace_mm >= STEP_MM
    return pace_mm < gap_mm


def _tip(line: Line, way: int) -> tuple[float, float]:
    return line.tip_mm(way), float(line.y_mm[-1 if way > 0 else 0])
