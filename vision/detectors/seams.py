"""Tells cracks that open from the seams of compressed video.

H.264 and its kin predict each frame from another, block by block. Some blocks move with the
specimen and some stay behind, and the seam between them looks like a crack that opens. But seams
come and go at any length, whereas a crack stays.
"""

from dataclasses import replace

from vision.detectors.opening import OpenCrack, Opening

# In pitches. A shorter crack opens so little that it too can come and go.
_LONG = 0.7
# From one look to the next, a tip seems to go back or on by no more than this.
_TIP_CHANGE_MM = (-1.5, 5.0)


class Seams:
    """Feed it one camera's bursts in order."""

    def __init__(self, pitch_mm: float) -> None:
        self._long_mm = _LONG * pitch_mm
        self._before: tuple[OpenCrack, ...] = ()
        self._has_shown_one = False

    def sift(self, opening: Opening) -> tuple[Opening, set[int]]:
        """The opening less what may be seams, and the welds at which such a one is long.

        A crack counts if the look before showed it too. None does once a long one has vanished.
        """
        before, now = self._before, opening.cracks
        if opening.problem:
            return opening, set()
        self._before = now
        self._has_shown_one |= any(
            old.length_mm >= self._long_mm and not any(_continues(old, new) for new in now)
            for old in before
        )
        stayed = [new for new in now if any(_continues(old, new) for old in before)]
        cracks = () if self._has_shown_one else tuple(stayed)
        lengths_mm = tuple(
            measured_mm and _longest_mm(cracks, weld)
            for weld, measured_mm in enumerate(opening.lengths_mm, start=1)
        )
        long = (new for new in now if new not in cracks and new.length_mm >= self._long_mm)
        sifted = replace(opening, cracks=cracks, lengths_mm=lengths_mm, movement=None)
        return sifted, {weld for crack in long for weld in crack.welds}


def _continues(before: OpenCrack, now: OpenCrack) -> bool:
    back_mm, on_mm = _TIP_CHANGE_MM
    changes_mm = before.start_mm - now.start_mm, now.end_mm - before.end_mm
    return before.side == now.side and all(back_mm < mm < on_mm for mm in changes_mm)


def _longest_mm(cracks: tuple[OpenCrack, ...], weld: int) -> float | None:
    return max((round(crack.length_mm, 2) for crack in cracks if weld in crack.welds), default=None)
