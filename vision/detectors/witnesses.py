"""One length from two witnesses: the line that a crack draws, and the way that it opens."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vision.detectors.lines.detector import CYCLING_FRAMES, LineDetector
from vision.detectors.opening import Opening, measure_opening
from vision.detectors.seams import Seams
from vision.geometry.band import Band
from vision.pixels import Floats, Image
from vision.view import Crack, Length, View

# A line opens if its opening is this many standard deviations, and more than reflections mimic.
_SIGMAS = 6.0
_LEAST_OPENING_MM = 0.01
# The two agree within their tolerances and this much: the opening fades out at a tip.
_SLACK_MM = 1.0
# The opening is the coarser witness, so it overrules a line only by more than this.
_OVERRULING_MM = 3.0
# A line this much shorter than an opening is only a trace of that crack.
_TRACE = 0.3
# A disagreement matters once either length is this many pitches.
_LONG = 0.9
# Steel that has shown no grain in this many looks is then tried once in this many, until a line is
# this many pitches long: such a crack opens wide enough to show on nearly any steel.
_SMOOTH_LOOKS = 3
_RETRY_LOOKS = 8
_WIDE_OPEN = 0.8


class Witnesses:
    """Both detectors on one band. Feed it one camera's bursts in order."""

    def __init__(
        self, band: Band, lines: LineDetector, px_per_mm: float, pitch_mm: float, predicted: bool
    ) -> None:
        self._band, self._lines = band, lines
        self._px_per_mm, self._pitch_mm = px_per_mm, pitch_mm
        self._seams = Seams(pitch_mm) if predicted else None
        self._smooth_looks, self._has_shown_grain = 0, False
        # For each weld, the last two lengths that only the opening could give.
        self._unlined: dict[int, list[Length]] = {}

    def measure(self, burst: Sequence[Image]) -> View:
        band = self._band
        cuts = [band.cut(gray) for gray in burst]
        usable = [(gray, cut) for gray, cut in zip(burst, cuts, strict=True) if cut]
        if len(usable) < 2 or self._rests_opening():
            return self._recalled(self._lines.measure_cuts(cuts), None, len(burst))
        frames, welds_px = [gray for gray, _ in usable], band.to_frame(usable[0][1], band.welds_px)
        radius_px = band.radius_mm * self._px_per_mm
        opening = measure_opening(
            frames, welds_px, radius_px, self._px_per_mm, self._pitch_mm, band.angle_deg
        )
        if opening.movement is not None:
            self._smooth_looks += 1
            self._has_shown_grain |= len(opening.smooth_welds) < len(welds_px)
        opening, unproved = self._seams.sift(opening) if self._seams else (opening, set())
        opening, unfitted = self._without_unfitted(opening)
        view = self._lines.measure_cuts(cuts, partial(_opens, opening))
        if view.problem:
            return view
        shift_px = np.mean(view.welds_px - welds_px, axis=0)
        view = _combined(view, opening, shift_px, self._pitch_mm)
        view = _doubted(
            self._recalled(view, opening, len(burst)), unproved, "the video's compression"
        )
        return _doubted(view, unfitted, "a shadow's edge")

    def _without_unfitted(self, opening: Opening) -> tuple[Opening, set[int]]:
        """An opening with no tips counts only where a crack was known, since a shadow has none."""
        if self._lines.longest_mm >= _TRACE * self._pitch_mm or any(self._unlined.values()):
            return opening, set()
        cracks = tuple(crack for crack in opening.cracks if math.isfinite(crack.length_sd_mm))
        welds = {weld for c in opening.cracks if c not in cracks for weld in c.welds}
        lengths_mm = (None if w in welds else mm for w, mm in enumerate(opening.lengths_mm, 1))
        return replace(opening, cracks=cracks, lengths_mm=tuple(lengths_mm)), welds

    def _rests_opening(self) -> bool:
        """Whether to save this look's correlation, on steel that has proved too smooth for it."""
        if self._has_shown_grain or self._lines.longest_mm >= _WIDE_OPEN * self._pitch_mm:
            return False
        rests = self._smooth_looks >= _SMOOTH_LOOKS and self._smooth_looks % _RETRY_LOOKS > 0
        self._smooth_looks += rests
        return rests

    def _recalled(self, view: View, opening: Opening | None, frames: int) -> View:
        """A crack with no line has not gone when its opening cannot be measured.

        Nothing opens or grows under a static load, so its last length then stands.
        """
        lengths = list(view.lengths)
        for weld, length in enumerate(view.lengths):
            earlier = self._unlined.get(weld, [])
            if opening and opening.lengths_mm[weld] is not None:
                self._unlined[weld] = [*earlier[-1:], length] if length.source == "opening" else []
            elif len(earlier) == 2 and (length.mm or 0) + _OVERRULING_MM < (earlier[-1].mm or 0):
                stands = frames < CYCLING_FRAMES and (earlier[-1].mm or 0) < self._pitch_mm
                lengths[weld] = earlier[-1] if stands and length.mm is not None else Length(None)
        return replace(view, lengths=tuple(lengths))


def _doubted(view: View, welds: set[int], mimic: str) -> View:
    """With no line at these welds, what seems to open there may be no crack."""
    unknown = Length(None, doubt=f"the steel seems to open, but {mimic} can mimic that")
    lengths = (
        unknown if w in welds and not each.mm else each for w, each in enumerate(view.lengths, 1)
    )
    return replace(view, lengths=tuple(lengths))


def _opens(opening: Opening, path_px: Floats) -> bool | None:
    """Whether a line opens under load. None if the burst could not have shown that."""
    opening_mm, sd_mm = opening.along(path_px)
    if opening_mm > max(_SIGMAS * sd_mm, _LEAST_OPENING_MM):
        return True
    return False if opening_mm + 2 * sd_mm < _LEAST_OPENING_MM else None


def _combined(lines: View, opening: Opening, shift_px: Floats, pitch_mm: float) -> View:
    """The view by lines, with what the opening adds. Its pixels are moved by `shift_px`."""
    lengths = tuple(
        _length(line, _opened(opening, weld), pitch_mm)
        for weld, line in enumerate(lines.lengths, start=1)
    )
    by_opening = {weld for weld, length in enumerate(lengths, 1) if length.source == "opening"}
    cracks = [crack for crack in lines.cracks if not by_opening.issuperset(crack.welds)]
    cracks += [
        Crack(c.start_mm, c.end_mm, np.float32(c.path_px + shift_px), c.welds, c.side)
        for c in opening.cracks
        if by_opening.intersection(c.welds)
    ]
    return replace(lines, cracks=tuple(cracks), lengths=lengths)


def _opened(opening: Opening, weld: int) -> Length | None:
    """The crack that opens at a weld. If none does, that proves nothing: it may open too little."""
    length_mm = opening.lengths_mm[weld - 1]
    if not length_mm:
        return None
    crack = max((c for c in opening.cracks if weld in c.welds), key=lambda c: c.length_mm)
    sd_mm = crack.length_sd_mm
    return Length(
        length_mm, "opening", round(2 * sd_mm, 2) if math.isfinite(sd_mm) else _OVERRULING_MM
    )


def _length(line: Length, opened: Length | None, pitch_mm: float) -> Length:
    if opened is None or opened.mm is None:
        return line
    if not line.mm or line.mm < _TRACE * opened.mm:
        return replace(opened, doubt=line.doubt)
    excess_mm = opened.mm - line.mm
    if abs(excess_mm) <= (line.tolerance_mm or 0) + (opened.tolerance_mm or 0) + _SLACK_MM:
        return replace(line, source="both")
    doubt = line.doubt
    if max(line.mm, opened.mm) >= _LONG * pitch_mm:
        doubt = f"the line is {line.mm:.1f} mm long, but the steel opens over {opened.mm:.1f} mm"
    return replace(opened if excess_mm > _OVERRULING_MM else line, doubt=doubt)
