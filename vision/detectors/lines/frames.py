"""Chooses the frames of a burst that show the cracks best, and notices a loss of focus."""

from collections.abc import Sequence

import cv2
import numpy as np

from vision.pixels import WHOLE, Box, Flags, Floats, Image, box_round

# A line is darker or brighter than the steel a few pixels above and below it.
_SMOOTH = cv2.getGaussianKernel(7, 1.0, cv2.CV_32F)
_RIDGE = cv2.getGaussianKernel(17, 2.4, cv2.CV_32F) - cv2.getGaussianKernel(17, 0.9, cv2.CV_32F)
_WINDOW_PX = (31, 31)
# Without a known crack, a frame is ranked by the line of this length that changes most.
_STRETCH_PX = (31, 1)
# Frames that show the cracks this plainly, beside the best, are averaged with it against noise.
_NEARLY_AS_PLAIN = 0.8
# Two frames differ from the reference in opposite ways if their correlation is below minus this.
_OPPOSED = 0.3
# Noise reaches this many standard deviations somewhere in a band, and steadying a frame leaves
# this share of the reference's detail behind. With less of its grain than this, it is covered.
_LINE_SIGMAS = 4.5
_LEFTOVER = 0.15
_LEAST_GRAIN = 0.4
# A picture that keeps less than this of the reference's finest detail would lose a fine crack.
_LEAST_SHARPNESS = 0.67


class Detail:
    """The fine detail of the reference, with which a frame's is compared."""

    def __init__(self, reference: Floats) -> None:
        self._ridges = _ridges(reference)
        self._energy = cv2.blur(self._ridges**2, _WINDOW_PX) + 0.01
        # Focus is judged where the surface is sharpest, as at the marks' rims.
        size = np.abs(self._ridges)
        self._sharpest = np.flatnonzero(size >= np.percentile(size, 97))
        self._leftover = _LEFTOVER * cv2.blur(size, _STRETCH_PX)
        self._coarse = _coarse(reference)

    def changed(self, bands: Sequence[Floats], steel: Flags) -> Flags:
        """Where the frames show something like a new line, or have lost the reference's grain.

        This costs a tenth of what the network does, though it may pass over a very faint line.
        """
        new, gain = self._compare(sum(bands[1:], bands[0]) / len(bands))
        lines = np.abs(cv2.blur(new * steel, _STRETCH_PX))
        sigma = 1.48 * np.median(lines[::3, ::9][steel[::3, ::9]])
        lined = lines > _LINE_SIGMAS * sigma + self._leftover
        return np.asarray(lined | (steel & (gain < _LEAST_GRAIN)))

    def plainest(self, bands: Sequence[Floats], cracks: Flags, steel: Flags) -> list[int]:
        """The frames worth averaging, the best first: judged along `cracks`, or else on `steel`."""
        if cracks.any():
            scores = self._plainness(bands, cracks)
        else:
            news = [self._compare(band)[0] for band in bands]
            lines = np.abs([cv2.blur(new * steel, _STRETCH_PX).ravel() for new in news])
            scores = lines[:, np.ptp(lines, axis=0).argmax()].tolist()
        ranked = sorted(range(len(bands)), key=lambda index: -scores[index])
        return [index for index in ranked if scores[index] >= _NEARLY_AS_PLAIN * max(scores)]

    def _plainness(self, bands: Sequence[Floats], cracks: Flags) -> list[float]:
        """How much each frame adds along the cracks.

        A crack may be half open in the reference. A frame in which it is shut then differs the
        other way, and would cancel the open ones if it were averaged with them.
        """
        box = box_round(cracks, 0, len(_RIDGE) // 2)
        news = np.array([self._compare(band, box)[0][cracks[box]] for band in bands])
        most_open = np.abs(news + self._ridges[cracks]).sum(axis=1).argmax()
        sizes = np.linalg.norm(news, axis=1)
        shut = news @ news[most_open] < -_OPPOSED * sizes * sizes[most_open]
        scores: list[float] = (np.abs(news).mean(axis=1) * ~shut).tolist()
        return scores

    def is_blurred(self, band: Floats) -> bool:
        """Dim light weakens fine and coarse detail alike. Blur weakens the fine alone."""

        def kept(now: Floats, before: Floats) -> float:
            now, before = now.take(self._sharpest), before.take(self._sharpest)
            return float(now @ before) / (float(before @ before) + 1e-6)

        return kept(_ridges(band), self._ridges) < _LEAST_SHARPNESS * kept(
            _coarse(band), self._coarse
        )

    def _compare(self, band: Floats, box: Box = WHOLE) -> tuple[Floats, Floats]:
        """The detail that the reference lacks, and the share of the reference's that is kept."""
        ridges, old = _ridges(band[box]), self._ridges[box]
        gain = cv2.blur(ridges * old, _WINDOW_PX) / self._energy[box]
        return ridges - gain * old, gain


def sharpest(burst: Sequence[Image]) -> Image:
    """The frame with the most detail: at a turn of the load, and with any crack open."""
    return max(burst, key=lambda gray: cv2.norm(cv2.Laplacian(cv2.blur(gray, (2, 2)), cv2.CV_16S)))


def _ridges(band: Floats) -> Floats:
    return cv2.sepFilter2D(band, -1, _SMOOTH, _RIDGE)


def _coarse(band: Floats) -> Floats:
    coarse: Floats = band - cv2.blur(band, _WINDOW_PX)
    return coarse
