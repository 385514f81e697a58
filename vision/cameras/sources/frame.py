"""What every kind of camera gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from cv2.typing import MatLike

from vision.errors import VisionError
from vision.media.footage import JPEG_START, decode


def encode_jpeg(picture: MatLike, quality: int = 90) -> bytes:
    return cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, quality))[1].tobytes()


class Frame:
    """A picture file's bytes, decoded only if they are needed, or a decoder's pixels."""

    def __init__(self, data: bytes | MatLike) -> None:
        self._data = data

    @cached_property
    def gray(self) -> MatLike:
        if isinstance(self._data, bytes):
            return _decode(self._data, cv2.IMREAD_GRAYSCALE)
        return cv2.cvtColor(self._data, cv2.COLOR_BGR2GRAY) if self._data.ndim == 3 else self._data

    def readable(self) -> bool:
        try:
            return self.gray.size > 0
        except VisionError:
            return False

    def jpeg(self) -> bytes:
        """The camera's own bytes where it sent JPEG."""
        if not isinstance(self._data, bytes):
            return encode_jpeg(self._data, 97)
        if self._data.startswith(JPEG_START):
            return self._data
        return encode_jpeg(_decode(self._data, cv2.IMREAD_COLOR), 97)

    def repeats(self, other: "Frame") -> bool:
        """Sensor noise makes any two real exposures differ."""
        return np.array_equal(self.gray, other.gray)


@dataclass(frozen=True)
class Burst:
    """Frames exposed after they were asked for. `covers` says that one is near the peak load."""

    frames: tuple[Frame, ...]
    covers: bool
    fps: float | None = None
    # What `rig check` should warn of.
    warnings: tuple[str, ...] = ()
    # Whether each frame was built from pieces of the last, as in H.264.
    predicted: bool = False


class Source(ABC):
    @abstractmethod
    def burst(self, frequency_hz: float | None, number: int) -> Burst:
        """Raises VisionError. A recording gives its frame `number`; a live camera ignores that."""

    def preview(self, number: int) -> Frame:
        return self.burst(None, number).frames[-1]

    def shows_life(self) -> bool:
        """Whether the sensor has been seen alive since the last burst round the cycle began.

        It may wait. Only a source whose frames can differ while it is frozen has anything to show.
        """
        return True

    @abstractmethod
    def reopen(self) -> None:
        """Drop the connection, so that the next burst comes from a new one."""


def _decode(data: bytes, colour: int) -> MatLike:
    picture = decode(data, colour)
    if picture is None:
        raise VisionError("a frame is damaged or is not a picture; check the cable and the source")
    return picture
