"""One camera and its detector. This is all that runs inside a camera's process."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from cv2.typing import MatLike

from vision.cameras import quality
from vision.cameras.camera import Camera, open_source
from vision.cameras.fingerprint import Fingerprint
from vision.cameras.inspection import Picture
from vision.cameras.settings import CameraSettings
from vision.cameras.sources.frame import Frame, encode_jpeg
from vision.cameras.survey import Survey
from vision.detectors.crack_detector import CrackDetector
from vision.detectors.lines.frames import sharpest
from vision.errors import VisionError
from vision.geometry.lens import Correction
from vision.view import View

# A camera that has moved less than this is still within the detector's own reach.
BUMP_MM = 1.0


class Inspector:
    """Every method raises VisionError when the camera gives no usable frame."""

    def __init__(self, settings: CameraSettings, stepped: bool) -> None:
        self._settings = settings
        self._correction = (
            Correction.read(Path(settings.correction)) if settings.correction else None
        )
        self._camera = Camera(open_source(settings, stepped))
        self._detector: CrackDetector | None = None
        # False only between a reference frame at rest and the first look at the specimen cycling.
        self._may_have_cycled = True

    def snapshot(self, number: int) -> bytes:
        """Whatever the camera shows, dark or frozen, for aiming it."""
        return self._camera.preview(number).jpeg()

    def take_reference(
        self, welds: int, pitch_mm: float, number: int, frequency_hz: float | None
    ) -> bytes:
        burst = [
            self._corrected(frame) for frame in self._camera.burst(frequency_hz, number).frames
        ]
        # The frames of a specimen that is held still differ only by their noise.
        gray = sharpest(burst) if frequency_hz else np.mean(burst, axis=0).round().astype(np.uint8)
        self._refer_to(gray, welds, pitch_mm)
        self._may_have_cycled = bool(frequency_hz)
        return cv2.imencode(".png", gray)[1].tobytes()

    def restore_reference(self, welds: int, pitch_mm: float, png: bytes) -> None:
        try:
            gray = Frame(png).gray
        except VisionError:
            raise VisionError("its stored reference frame is damaged") from None
        self._refer_to(gray, welds, pitch_mm)

    def inspect(
        self, frequency_hz: float | None, number: int, picture: bool
    ) -> tuple[View, Picture | None]:
        detector = self._referred()
        self._may_have_cycled |= bool(frequency_hz)
        burst = self._camera.burst(frequency_hz, number)
        # A locked camera shows no motion until the load stops. Its lengths are only lower bounds.
        if self._may_have_cycled and burst.covers:
            self._camera.check_life()
        frames = burst.frames
        if burst.predicted:
            # The encoder moves some blocks with the specimen and leaves others behind. Between
            # frames, the seam looks like a crack that opens, so only one frame is measured.
            frames = (frames[detector.plainest([self._steadied(frame) for frame in frames])],)
        view = detector.measure([*map(self._steadied, frames)], static=not frequency_hz)
        if (view.problem or None in view.lengths_mm) and self._follow_bump(frames[view.frame]):
            view = detector.measure([*map(self._steadied, frames)], static=not frequency_hz)
        view, frame = replace(view, saw_open=burst.covers), frames[view.frame]
        if not picture:
            return view, None
        drawn = encode_jpeg(detector.draw(self._steadied(frame), view))
        return view, Picture(frame.jpeg(), drawn, detector.px_per_mm)

    def already_cracked(self) -> list[int]:
        return sorted(self._referred().already_cracked())

    def same_specimen(self, number: int) -> bool | None:
        welds = len(self._referred().marks)
        gray = self._corrected(self._camera.burst(None, number).frames[-1])
        if self._fingerprint().locate(gray) is not None:
            return True
        if not self._fingerprint().is_other_steel(gray):
            return None
        # Only a plain view of welds on other steel proves a swap; a hand in the way does not.
        try:
            self._find_welds(gray, welds, self._pitch_mm)
        except VisionError:
            return None
        return False

    def survey(self, welds: int | None, pitch_mm: float, frequency_hz: float | None) -> Survey:
        burst = self._camera.burst(frequency_hz, 0)
        frame = burst.frames[-1]
        gray = self._corrected(frame)
        survey = Survey(
            Picture(frame.jpeg(), encode_jpeg(gray)),
            size_px=(gray.shape[1], gray.shape[0]),
            fps=burst.fps,
            covers=burst.covers,
            brightness=float(np.median(gray)),
            glare_share=quality.glare_share(gray),
            blur_px=quality.blur_px(gray),
            live=self._camera.shows_life(),
            warnings=burst.warnings,
        )
        if not welds:
            return survey
        try:
            detector = self._find_welds(gray, welds, pitch_mm)
        except VisionError as error:
            return replace(survey, problem=str(error))
        view = detector.measure([gray])
        # Grain is needed only to compare frames, which those of an H.264 camera never are.
        grays = [self._corrected(each) for each in reversed(burst.frames)]
        grays = grays[:1] if burst.predicted else grays
        row = quality.round_the_marks(gray, detector.marks)
        return replace(
            survey,
            picture=Picture(frame.jpeg(), encode_jpeg(detector.draw(gray, view))),
            brightness=float(np.median(row)),
            glare_share=quality.glare_share(row),
            blur_px=quality.blur_px(row),
            px_per_mm=detector.px_per_mm,
            warnings=(*burst.warnings, *filter(None, [detector.scale_doubt])),
            smooth_welds=quality.smooth_welds(grays, detector.marks, detector.px_per_mm, pitch_mm),
        )

    def _find_welds(self, gray: MatLike, welds: int, pitch_mm: float) -> CrackDetector:
        settings, correction = self._settings, self._correction
        px_per_mm = settings.px_per_mm
        if welds == 1 and correction and not px_per_mm:
            px_per_mm = correction.px_per_mm
        return CrackDetector(
            gray,
            welds,
            pitch_mm,
            px_per_mm=px_per_mm,
            mark_diameter_mm=settings.mark_diameter_mm,
            positions_px=settings.positions_px,
            marker_mm=settings.marker_mm,
            row_angle_deg=settings.row_angle_deg,
        )

    def _refer_to(self, gray: MatLike, welds: int, pitch_mm: float) -> None:
        self._detector = None
        self._detector = self._find_welds(gray, welds, pitch_mm)
        self._reference, self._pitch_mm = gray, pitch_mm
        self._print: Fingerprint | None = None
        self._bump: MatLike | None = None

    def _referred(self) -> CrackDetector:
        if self._detector is None:
            raise VisionError("it has no reference frame of this specimen")
        return self._detector

    def _fingerprint(self) -> Fingerprint:
        if self._print is None:
            detector = self._referred()
            self._print = Fingerprint(self._reference, detector.marks, detector.px_per_mm)
        return self._print

    def _corrected(self, frame: Frame) -> MatLike:
        return self._correction.apply(frame.gray) if self._correction else frame.gray

    def _steadied(self, frame: Frame) -> MatLike:
        """The frame as the camera would have seen it from where it took the reference."""
        gray = self._corrected(frame)
        if self._bump is None:
            return gray
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(gray, self._bump, gray.shape[::-1], flags=flags)

    def _follow_bump(self, frame: Frame) -> bool:
        """Look for the specimen afresh. True if it has moved in the picture and was found."""
        gray = self._corrected(frame)
        motion = self._fingerprint().locate(gray) if gray.shape == self._reference.shape else None
        if motion is None:
            return False
        detector = self._referred()
        marks = np.array([(mark.x_px, mark.y_px, 1) for mark in detector.marks]).T
        known = np.eye(2, 3) if self._bump is None else self._bump
        if np.abs((motion - known) @ marks).max() < BUMP_MM * detector.px_per_mm:
            return False
        self._bump = motion
        return True
