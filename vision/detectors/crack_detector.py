"""Measures the cracks along a row of welds, by their lines and by their opening."""

from collections.abc import Sequence

import numpy as np

from vision.detectors.detector import Detector
from vision.detectors.lines.detector import LineDetector
from vision.detectors.lines.evidence import PX_PER_MM
from vision.detectors.witnesses import Witnesses
from vision.errors import VisionError
from vision.geometry.band import Band
from vision.geometry.layout import find_layout
from vision.media.drawing import draw_view
from vision.pixels import Image
from vision.view import Point, View

# Welds are placed to within this share of their pitch.
_PITCH_ERROR = 0.05


class CrackDetector:
    """Finds the weld marks in the reference frame, or raises VisionError saying why not.

    Two or more welds take their scale and direction from the row. One weld needs `px_per_mm`,
    `mark_diameter_mm` or `marker_mm`, the side of a printed marker that lies beside it. Its
    crack is looked for both level and upright, unless `row_angle_deg` gives the direction of
    the specimen's width, clockwise from level.

    `predicted` is for video whose frames are predicted from each other, which can mimic an opening.

    Feed one detector one camera's bursts, in order: it remembers which lines have grown.
    """

    def __init__(
        self,
        reference_gray: Image,
        welds: int,
        pitch_mm: float,
        px_per_mm: float | None = None,
        mark_diameter_mm: float | None = None,
        positions_px: Sequence[Point] | None = None,
        marker_mm: float | None = None,
        row_angle_deg: float | None = None,
        predicted: bool = False,
    ) -> None:
        self.marks, self.px_per_mm = find_layout(
            reference_gray, welds, pitch_mm, px_per_mm, mark_diameter_mm, positions_px, marker_mm
        )
        self.positions_px = np.array([mark.centre for mark in self.marks])
        self._shape, self._pitch_mm = reference_gray.shape, pitch_mm
        self.scale_doubt: str | None = None
        if welds > 1:
            x, y = np.polyfit(range(welds), self.positions_px, 1)[0]
            angles_deg = [float(np.degrees(np.arctan2(y, x)))]
            if abs((apart_mm := np.hypot(x, y) / self.px_per_mm) / pitch_mm - 1) > _PITCH_ERROR:
                self.scale_doubt = (
                    f"at {self.px_per_mm:.3g} pixels per mm the welds are {apart_mm:.1f} mm apart, "
                    f"not {pitch_mm:g}, so the scale or the pitch is wrong"
                )
        else:
            angles_deg = [0.0, 90.0] if row_angle_deg is None else [row_angle_deg]
        self._bands = [
            Band(reference_gray, self.marks, self.px_per_mm, pitch_mm, angle_deg, PX_PER_MM)
            for angle_deg in angles_deg
        ]
        if not self._bands[0].shows_both_sides:
            raise VisionError(
                "a weld is too near the picture's edge to show a crack beside it: "
                "aim the camera at the row"
            )
        self._lines = [LineDetector(band, pitch_mm) for band in self._bands]
        self._witnesses: list[Detector] = [
            Witnesses(band, lines, self.px_per_mm, pitch_mm, predicted)
            for band, lines in zip(self._bands, self._lines, strict=True)
        ]

    def already_cracked(self) -> dict[int, float]:
        """The length of each long crack in the reference itself, by its weld, counted from 1."""
        return {weld: mm for lines in self._lines for weld, mm in lines.old_cracks.items()}

    def measure(self, burst: Sequence[Image], static: bool = False) -> View:
        """Under a `static` load nothing can grow, so a line's lying still proves nothing."""
        if odd := next((gray.shape for gray in burst if gray.shape != self._shape), None):
            return self._lines[0].blind(
                f"the frame is {odd[1]} x {odd[0]} pixels, but the reference is "
                f"{self._shape[1]} x {self._shape[0]}"
            )
        for lines in self._lines:
            lines.note_load(cycling=not static)
        views = [witnesses.measure(burst) for witnesses in self._witnesses]
        longest = max(views, key=_longest)
        # The top of an eyebrow can also be traced a short way at right angles to it. Until a crack
        # is longer than that, it may lie either way, and so both ways must be clear.
        if _longest(longest) > 3 * self._bands[0].radius_mm:
            return longest
        unclear = (v for v in views if any(each.doubt or each.mm is None for each in v.lengths))
        return next(unclear, longest)

    def plainest(self, frames: Sequence[Image]) -> int:
        """Which of the frames shows the cracks best."""
        cuts = [self._bands[0].cut(gray) for gray in frames]
        return next(iter(self._lines[0].plainest(cuts)), (0,))[0]

    def draw(self, gray: Image, view: View) -> Image:
        """The frame in colour (BGR), with the welds, their cracks and their lengths drawn on."""
        welds_px = view.welds_px or self.positions_px.tolist()
        return draw_view(gray, view, welds_px, self.marks[0].radius_px, self.px_per_mm)


def _longest(view: View) -> float:
    return max((crack.length_mm for crack in view.cracks), default=0.0)
