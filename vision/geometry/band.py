"""Cuts the strip round the weld row out of a frame, level and steady however the specimen moved."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from vision.geometry.marks import Mark
from vision.pixels import Flags, Floats, Image, peak_offset

# Finer pictures are binned down to between this and twice this, which bounds the work.
_WORKING_PX_PER_MM = 7.5
_BEYOND_MARK_MM = 3.2
_BEYOND_END_WELD_PITCHES = 1.25
_SEARCH_MM = 6.0
_FINE_SEARCH_PX = 4
_GREATEST_TURN = 0.06  # radians
# Correlations with a mark's reference: one mark must be sure, and the rest then need less.
_SURE_MATCH = 0.55
_LEAST_MATCH = 0.45

# How far a mark has moved, and how like its reference it looks there.
Match = tuple[Floats, float]


@dataclass(frozen=True, eq=False)
class Cut:
    pixels: Floats
    # The affine map from the band's pixels, before they are resized, to the binned frame's.
    placement: Floats
    # Which weld marks were recognised.
    seen: Flags


class Band:
    """The strip's geometry, and the marks' appearance by which it is found again."""

    def __init__(
        self,
        reference: Image,
        marks: Sequence[Mark],
        px_per_mm: float,
        pitch_mm: float,
        angle_deg: float,
        cut_px_per_mm: float,
    ) -> None:
        """The strip runs `angle_deg` clockwise from level, and is cut at `cut_px_per_mm`."""
        self.angle_deg, self._cut_px_per_mm = angle_deg, cut_px_per_mm
        self._binning = max(1, int(px_per_mm / _WORKING_PX_PER_MM))
        self._px_per_mm = px_per_mm / self._binning
        self._radius_px = float(np.median([mark.radius_px for mark in marks])) / self._binning
        binned = self._bin(reference)
        self._centres = (np.array([mark.centre for mark in marks]) + 0.5) / self._binning - 0.5
        self._home, self._size = self._lay_out(binned.shape, pitch_mm, np.radians(angle_deg))
        self.radius_mm = self._radius_px / self._px_per_mm
        width, height = (2 * round(n * cut_px_per_mm / self._px_per_mm / 2) for n in self._size)
        self.size = width, height
        self._zoom = np.divide(self.size, self._size)
        level_px = _apply(cv2.invertAffineTransform(self._home), self._centres)
        self.welds_px = (level_px + 0.5) * self._zoom - 0.5
        # Millimetres count from the middle of the strip, abreast of the first weld.
        self.origin_px = np.array([self.welds_px[0, 0], (height - 1) / 2])
        beside = (self._radius_px + self._px_per_mm) * self._home[:, 1]
        roots = np.vstack([self._centres - beside, self._centres + beside])
        self.shows_both_sides = bool(_inside(roots, binned.shape).all())

        self._last_motion = np.eye(2, 3)
        self._coarseness = max(1, round(self._radius_px / 8))
        self._search_px = min(_SEARCH_MM, 0.4 * pitch_mm) * self._px_per_mm
        self._half_px = round(1.1 * self._radius_px)
        self._fine = [_Pattern(_detail(binned, centre, self._half_px)) for centre in self._centres]
        self._coarse = [_Pattern(self._overview(binned, centre, 0)) for centre in self._centres]
        self.reference = Cut(self._warp(binned, self._home), self._home, np.ones(len(marks), bool))

    def cut(self, gray: Image) -> Cut | None:
        """The band in this frame; None if no weld mark can be recognised."""
        binned = self._bin(gray)
        # The specimen is seldom far from where it last was.
        motion = self._fine_motion(binned, self._last_motion)
        if motion is None or not motion[1].all():
            motion = self._searched_motion(binned)
        if motion is None:
            return None
        self._last_motion, seen = motion
        placement = self._last_motion @ np.vstack([self._home, (0, 0, 1)])
        return Cut(self._warp(binned, placement), placement, seen)

    def to_frame(self, cut: Cut, points: Floats) -> Floats:
        level_px = (points + 0.5) / self._zoom - 0.5
        return (_apply(cut.placement, level_px) + 0.5) * self._binning - 0.5

    def to_mm(self, points: Floats) -> Floats:
        return np.asarray((points - self.origin_px) / self._cut_px_per_mm)

    def from_mm(self, points_mm: Floats) -> Floats:
        return np.asarray(points_mm * self._cut_px_per_mm + self.origin_px)

    def _lay_out(
        self, shape: tuple[int, ...], pitch_mm: float, angle: float
    ) -> tuple[Floats, tuple[int, int]]:
        middle = self._centres.mean(axis=0)
        along = np.array([np.cos(angle), np.sin(angle)])
        across = np.array([-along[1], along[0]])
        offsets = (self._centres - middle) @ along
        reach_px = _BEYOND_END_WELD_PITCHES * pitch_mm * self._px_per_mm
        steps = np.arange(round(offsets[0] - reach_px), round(offsets[-1] + reach_px))
        steps = steps[_inside(middle + np.outer(steps, along), shape)]
        half = round(self._radius_px + _BEYOND_MARK_MM * self._px_per_mm)
        corner = middle + steps[0] * along - half * across
        return np.column_stack([along, across, corner]), (len(steps), 2 * half + 1)

    def _bin(self, gray: Image) -> Image:
        if self._binning == 1:
            return gray
        height, width = (side // self._binning for side in gray.shape)
        whole = gray[: height * self._binning, : width * self._binning]
        return cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)

    def _warp(self, binned: Image, placement: Floats) -> Floats:
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        band = cv2.warpAffine(binned, placement, self._size, None, flags, cv2.BORDER_REPLICATE)
        # Resized only once it is steady, so that fine grain is sampled alike in every frame.
        method = cv2.INTER_AREA if self._zoom.max() < 1 else cv2.INTER_LINEAR
        return cv2.resize(band.astype(np.float32), self.size, interpolation=method)

    def _overview(self, binned: Image, centre: Floats, slack: int) -> Floats:
        side = 2 * (round(1.15 * self._radius_px / self._coarseness) + slack) + 1
        patch = cv2.getRectSubPix(binned, (side * self._coarseness,) * 2, centre.tolist())
        small = cv2.resize(patch, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32)
        return small - cv2.blur(small, (7, 7))

    def _searched_motion(self, binned: Image) -> tuple[Floats, Flags] | None:
        # The specimen is rigid, so the most convincing mark says where to look for the others.
        rough = self._motion([self._rough_shift(binned, w) for w in range(len(self._centres))])
        if rough is None:
            return None
        # Noise drowns a mark's fine detail before its outline, which then has to do.
        fine = self._fine_motion(binned, rough[0])
        if fine is None or fine[1].sum() < min(2, rough[1].sum()):
            return rough
        return fine[0], fine[1] | rough[1]

    def _fine_motion(self, binned: Image, near: Floats) -> tuple[Floats, Flags] | None:
        expected = np.rint(_apply(near, self._centres) - self._centres)
        return self._motion([self._fine_shift(binned, *each) for each in enumerate(expected)])

    def _rough_shift(self, binned: Image, weld: int) -> Match:
        slack = round(self._search_px / self._coarseness)
        window = self._overview(binned, self._centres[weld], slack)
        shift, likeness = self._coarse[weld].locate(window)
        return shift * self._coarseness, likeness

    def _fine_shift(self, binned: Image, weld: int, expected: Floats) -> Match:
        window = _detail(binned, self._centres[weld] + expected, self._half_px + _FINE_SEARCH_PX)
        shift, likeness = self._fine[weld].locate(window)
        # A best match at the edge of the window is the slope of one beyond it.
        return expected + shift, likeness * (np.abs(shift).max() < _FINE_SEARCH_PX)

    def _motion(self, matches: Sequence[Match]) -> tuple[Floats, Flags] | None:
        """The specimen's motion as an affine map, and which marks bear it out."""
        shifts = np.array([shift for shift, _ in matches])
        likeness = np.array([likeness for _, likeness in matches])
        best = likeness.argmax()
        if likeness[best] < _SURE_MATCH:
            return None
        apart_px = np.hypot(*(self._centres - self._centres[best]).T)
        agrees = np.hypot(*(shifts - shifts[best]).T) < 2 + _GREATEST_TURN * apart_px
        seen = agrees & (likeness > _LEAST_MATCH)
        return _similarity(self._centres[seen], shifts[seen], likeness[seen] ** 4), seen


def _detail(binned: Image, centre: Floats, half: int) -> Floats:
    """A patch without its lighting."""
    side = 2 * (half + 4) + 1
    patch = cv2.getRectSubPix(binned, (side, side), centre.tolist(), patchType=cv2.CV_32F)
    detail: Floats = cv2.blur(patch, (3, 3)) - cv2.blur(patch, (9, 9))
    return detail[4:-4, 4:-4]


class _Pattern:
    """A mark's appearance in the reference."""

    def __init__(self, patch: Floats) -> None:
        # Capping the contrast keeps a gaping crack or a hard shadow from outweighing the mark.
        self._cap = float(np.abs(patch).mean())
        self._template = patch.clip(-self._cap, self._cap)

    def locate(self, window: Floats) -> Match:
        window = window.clip(-self._cap, self._cap)
        score = cv2.matchTemplate(window, self._template, cv2.TM_CCOEFF_NORMED)
        offset, likeness = peak_offset(score)
        return offset - len(score) // 2, likeness


def _similarity(points: Floats, shifts: Floats, weights: Floats) -> Floats:
    """The shift, turn and zoom that best explain how the points moved, as an affine map."""
    before, after = points @ (1, 1j), (points + shifts) @ (1, 1j)
    weights = weights / weights.sum()
    spread = before - weights @ before
    variance = weights @ abs(spread) ** 2
    turn = (weights @ (after * spread.conj())) / variance if variance > 1 else 1 + 0j
    shift = weights @ after - turn * (weights @ before)
    return np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag]])


def _inside(points: Floats, shape: tuple[int, ...]) -> Flags:
    return np.asarray(((points >= -0.5) & (points <= (shape[1] - 0.5, shape[0] - 0.5))).all(axis=1))


def _apply(affine: Floats, points: Floats) -> Floats:
    moved: Floats = points @ affine[:, :2].T + affine[:, 2]
    return moved
