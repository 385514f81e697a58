"""Array types and small helpers that the measuring modules share."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

# OpenCV's own annotations do not keep an array's element type, so these name intent only.
Image = NDArray[Any]
Floats = NDArray[Any]
Flags = NDArray[np.bool_]
# The rows and the columns of part of a picture.
Box = tuple[slice, slice]
WHOLE: Box = (slice(0, None), slice(0, None))


def box_round(flags: Flags, margin_x: int, margin_y: int) -> Box:
    """The box that holds every true pixel, with these margins as far as the picture goes."""
    x, y, width, height = cv2.boundingRect(flags.view(np.uint8))
    return (
        slice(max(y - margin_y, 0), y + height + margin_y),
        slice(max(x - margin_x, 0), x + width + margin_x),
    )


def peak_offset(score: Floats) -> tuple[Floats, float]:
    """Where a map is highest, as x and y to a fraction of a pixel, and its height there."""
    _, height, _, (x, y) = cv2.minMaxLoc(score)
    return np.array([x + vertex(score[y], x), y + vertex(score[:, x], y)]), height


def vertex(line: Floats, index: int) -> float:
    """How far from `index` the parabola through it and its neighbours peaks, a step at most."""
    if not 0 < index < len(line) - 1:
        return 0.0
    before, top, after = line[index - 1 : index + 2].tolist()
    bend = 2 * top - before - after
    return float(min(max((after - before) / (2 * bend), -1), 1)) if bend > 0 else 0.0


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and the (exclusive) end of each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
