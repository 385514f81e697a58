"""Signs that the sensor behind an H.264 encoder is alive.

That its frames differ is no such sign. An encoder goes on refining a frozen picture, and rounds
each key frame in a new way. But it never shifts the picture, and between key frames it never takes
back what it has sent. A specimen's motion does the first, and a sensor's noise does the second.
"""

from collections import deque

import cv2
import numpy as np
from cv2.typing import MatLike

MIDDLE_PX = 480
# An encoder's rounding is finer than this, so blurring removes it and leaves a shift.
BLUR_PX, STRIDE_PX = 4.0, 2
# A shift is believed if it is this long, and explains this share of the change in the picture.
SHIFT_PX, EXPLAINED = 0.1, 0.3
# A crack that opens is no shift, so only this share of the picture has to fit one.
FITTING = 0.75
# Noise is believed if this many changes in a row each take back this share of the one before.
REVERSALS, TAKEN_BACK = 5, 0.12
# In grey levels squared. Rounding alone takes back a third as much, at most.
LEAST_TAKEN_BACK = 0.15


class LifeWatch:
    """Looks through one camera's frames, in order, for a sign of life. Some may be left out."""

    def __init__(self) -> None:
        self.alive = False
        self._first: MatLike | None = None
        self._latest: MatLike | None = None
        self._since_key_frame: deque[MatLike] = deque(maxlen=3)
        self._reversals = 0

    def key_frame(self) -> None:
        """Call it at every key frame, even one that is left out."""
        self._since_key_frame.clear()

    def see(self, gray: MatLike) -> None:
        top, left = (max((side - MIDDLE_PX) // 2, 0) for side in gray.shape)
        middle = gray[top : top + MIDDLE_PX, left : left + MIDDLE_PX].astype(np.float32)
        smooth = cv2.GaussianBlur(middle, (0, 0), BLUR_PX)[::STRIDE_PX, ::STRIDE_PX]
        if self._first is None or self._latest is None or self._first.shape != smooth.shape:
            self._first = self._latest = smooth
            self._since_key_frame.clear()
        self._since_key_frame.append(middle)
        if len(self._since_key_frame) == 3:
            self._reversals = self._reversals + 1 if _reverses(*self._since_key_frame) else 0
        # A slow ramp shows against the first frame, and a quick one against the latest.
        moved = _is_shifted(smooth, self._first) or _is_shifted(smooth, self._latest)
        self.alive |= moved or self._reversals >= REVERSALS
        self._latest = smooth


def _is_shifted(after: MatLike, before: MatLike) -> bool:
    """A small shift changes each pixel by the picture's slope there, so a fit to that finds it."""
    change = (after - before).ravel()
    slopes = np.reshape(np.gradient((after + before) / 2, STRIDE_PX), (2, -1))
    misfit = np.abs(change - _fit_px(slopes, change) @ slopes)
    fitting = misfit <= np.quantile(misfit, FITTING)
    slopes, change = slopes[:, fitting], change[fitting]
    shift_px = _fit_px(slopes, change)
    explains = shift_px @ slopes @ change > EXPLAINED * (change @ change)
    return bool(explains and np.hypot(*shift_px) > SHIFT_PX)


def _fit_px(slopes: MatLike, change: MatLike) -> MatLike:
    return np.asarray(np.linalg.lstsq(slopes @ slopes.T, slopes @ change)[0])


def _reverses(first: MatLike, second: MatLike, third: MatLike) -> bool:
    """Noise that comes through whole takes back half of each change."""
    out, back = (second - first).ravel(), (second - third).ravel()
    changed = np.mean(out**2 + back**2) / 2
    return bool(np.mean(out * back) > max(TAKEN_BACK * changed, LEAST_TAKEN_BACK))
