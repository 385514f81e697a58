"""Compares a band with its reference: where is there a new line, and where is nothing seen?

A small network answers both. It was trained on drawn pictures alone, by `python -m training`.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import cv2
import numpy as np

from vision.pixels import WHOLE, Box, Flags, Floats

# The network takes pictures at one scale, and answers for cells of two pixels by two.
PX_PER_MM = 10.0
CELL_PX = 2
# It halves its picture three times.
_SIZE_STEP_PX = 8
# Light and noise are taken to be even over a window of this size.
_WINDOW_PX = (31, 31)
# No picture is cleaner than its quantisation, and none is darker than its sensor's black level.
_LEAST_NOISE_GREY = 0.5
_BLACK_GREY = 8.0


@dataclass(frozen=True)
class Evidence:
    # For each cell, the chance that a line which the reference lacks runs through it.
    chance: Floats
    # Cells that are covered, burnt out or too dark to show a crack.
    hidden: Flags
    # For each cell, the steel's brightness in standard deviations of the noise.
    clarity: Floats


class Surface:
    """The reference, whose scratches and grain are no news in any later frame."""

    def __init__(self, reference: Floats) -> None:
        light = _mean(reference) + _BLACK_GREY
        self._detail = reference + _BLACK_GREY - light
        self._contrast = self._detail / light
        self._energy = _mean(self._detail * self._detail) + 1
        self._log = cv2.log(reference + _BLACK_GREY)

    def compare(self, band: Floats, cells: Box = WHOLE) -> Evidence:
        """The steel outside the given cells is taken to be in plain view, and unchanged."""
        features = self.features(band, _in_pixels(cells))
        answers = _answers(features)
        clear = np.exp(3 * features[-1, 1::CELL_PX, 1::CELL_PX])

        line, hidden, clarity = np.zeros((3, *band[::CELL_PX, ::CELL_PX].shape), np.float32)
        clarity[:] = clear.mean()
        line[cells], hidden[cells], clarity[cells] = *answers, clear
        return Evidence(line, hidden > 0.5, clarity)

    def mirrored_chance(self, band: Floats, cells: Box) -> Floats:
        """The chance of a line in these cells, asked of their mirror image. It errs otherwise."""
        features = self.features(band, _in_pixels(cells))
        return _answers(features[:, ::-1, ::-1])[0, ::-1, ::-1]

    def features(self, band: Floats, box: Box = WHOLE) -> Floats:
        """What the network sees, as layers. The first four are in units of the local noise.

        Glare adds to a picture and a shadow multiplies it, so the reference is taken away twice:
        by subtraction, and by division.
        """
        band, old_detail = band[box], self._detail[box]
        raised = band + _BLACK_GREY
        light = _mean(raised)
        detail = raised - light
        gain = np.clip(_mean(detail * old_detail) / self._energy[box], 0, 3)
        difference = detail - gain * old_detail
        ratio = cv2.log(raised) - self._log[box]
        # Large differences are capped, so that a bold crack does not count as noise.
        size = np.abs(difference)
        noise = _mean(np.minimum(size, 1.5 * _mean(size))) * 1.5 + _LEAST_NOISE_GREY
        clarity = light / noise

        layers = np.empty((6, *band.shape), np.float32)
        np.divide(difference, noise, out=layers[0])
        np.multiply(ratio - _mean(ratio), clarity, out=layers[1])
        np.divide(detail, 2 * noise, out=layers[2])
        np.multiply(self._contrast[box], clarity / 2, out=layers[3])
        for layer in layers[:4]:
            layer /= np.sqrt(1 + np.abs(layer))
        layers[4] = band / 128 - 1
        layers[5] = cv2.log(clarity) / 3
        return layers


def featureless(band: Floats) -> Surface:
    """A reference with nothing on it, beside which every line of a picture is new."""
    return Surface(np.full_like(band, 128))


def _answers(features: Floats) -> Floats:
    _, height, width = features.shape
    padding = ((0, 0), (0, -height % _SIZE_STEP_PX), (0, -width % _SIZE_STEP_PX))
    network = _network()
    network.setInput(np.pad(features, padding, mode="edge")[None])
    return network.forward()[0, :, : height // CELL_PX, : width // CELL_PX]


def _in_pixels(cells: Box) -> Box:
    rows, columns = (slice(CELL_PX * s.start, s.stop and CELL_PX * s.stop) for s in cells)
    return rows, columns


def _mean(values: Floats) -> Floats:
    return cv2.blur(values, _WINDOW_PX)


@cache
def _network() -> cv2.dnn.Net:
    model = files(__package__).joinpath("network.onnx").read_bytes()
    return cv2.dnn.readNetFromONNX(np.frombuffer(model, np.uint8))
