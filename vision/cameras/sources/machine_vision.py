"""Machine-vision cameras. Whoever made them, they are set up through GenICam's named features."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from vision.cameras.settings import CameraSettings, Feature
from vision.cameras.sources.frame import Frame
from vision.cameras.sources.stream import Feed
from vision.errors import VisionError

LIBRARIES = {"basler": "pypylon", "genicam": "harvesters"}
# Older cameras know these features by other names.
OLDER_NAMES = {
    "AcquisitionFrameRate": "AcquisitionFrameRateAbs",
    "ExposureTime": "ExposureTimeAbs",
    "Gain": "GainRaw",
    "TriggerDelay": "TriggerDelayAbs",
}
TO_GRAY = {
    "Mono": None,
    "RGB": cv2.COLOR_RGB2GRAY,
    "BGR": cv2.COLOR_BGR2GRAY,
    "RGBa": cv2.COLOR_RGBA2GRAY,
    "BGRa": cv2.COLOR_BGRA2GRAY,
    "BayerRG": cv2.COLOR_BayerRGGB2GRAY,
    "BayerGR": cv2.COLOR_BayerGRBG2GRAY,
    "BayerGB": cv2.COLOR_BayerGBRG2GRAY,
    "BayerBG": cv2.COLOR_BayerBGGR2GRAY,
}

# A frame's pixels, and GenICam's name for their format.
Exposure = tuple[NDArray[Any], str]


class Device(ABC):
    """An open camera. Its methods raise VisionError, except `close`."""

    @abstractmethod
    def has(self, feature: str) -> bool:
        """Whether the feature exists, and can be set now."""

    @abstractmethod
    def write(self, feature: str, text: str) -> None: ...

    @abstractmethod
    def start(self) -> None:
        """Begin to acquire, with no frame left over from before."""

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def trigger(self) -> None: ...

    @abstractmethod
    def fetch(self, timeout_s: float) -> Exposure | None:
        """The next frame, or None if it was damaged on the way. Raises NoFrame if none comes."""

    @abstractmethod
    def close(self) -> None: ...

    def await_trigger(self, timeout_s: float) -> None:  # noqa: B027
        """Wait until the sensor would take a trigger, if the camera can tell."""

    def set(self, feature: str, value: Feature) -> None:
        name = next(filter(self.has, (feature, OLDER_NAMES.get(feature, feature))), None)
        if name is None:
            raise VisionError(f"it has no feature {feature} that can be set")
        whole = isinstance(value, bool) or (isinstance(value, float) and value.is_integer())
        try:
            self.write(name, str(int(value) if whole else value))
        except VisionError as error:
            raise VisionError(f"it refused {name} = {value}: {error}") from None

    def prefer(self, feature: str, value: Feature) -> None:
        """Set a feature that not every camera has."""
        with suppress(VisionError):
            self.set(feature, value)


class NoFrame(VisionError):
    """The camera is there, and has sent nothing."""


class DeviceFeed(Feed):
    """A machine-vision camera that runs freely."""

    def __init__(self, settings: CameraSettings) -> None:
        self._device, self._timeout_s = open_device(settings), settings.timeout_s
        try:
            self._device.start()
            self._exposure = self._device.fetch(self._timeout_s)
            self.frame()  # A format that cannot be used is refused now, with its reason.
        except VisionError:
            self.close()
            raise

    def grab(self) -> None:
        self._exposure = self._device.fetch(self._timeout_s)

    def frame(self) -> Frame:
        return Frame(to_gray(*self._exposure) if self._exposure else b"")

    def close(self) -> None:
        self._device.close()


def is_installed(kind: str) -> bool:
    return find_spec(LIBRARIES[kind]) is not None


def how_to_install(kind: str) -> str:
    return f'needs the extra "{kind}": in a clone, pip install ".[{kind}]"'


def open_device(settings: CameraSettings) -> Device:
    """The camera, set up as its table says and not yet acquiring."""
    if not is_installed(settings.source_kind):
        raise VisionError(f"it {how_to_install(settings.source_kind)}")
    device: Device
    if settings.source_kind == "basler":
        from vision.cameras.sources.basler import BaslerDevice

        device = BaslerDevice(settings.serial)
    else:
        from vision.cameras.sources.gentl import GenTLDevice

        device = GenTLDevice(settings.producer or "", settings.serial)
    try:
        _set_up(device, settings)
    except VisionError:
        device.close()
        raise
    return device


def to_gray(pixels: NDArray[Any], pixel_format: str) -> NDArray[Any]:
    """Eight bits of grey. Deeper pixels keep their square root.

    A sensor's noise grows as the root of the light, so that keeps the detail in dark steel which
    dropping the low bits would lose.
    """
    named = re.match(r"([A-Za-z]+)(8|10|12|14|16)(p|Packed)?$", pixel_format)
    if not named or named[1] not in TO_GRAY:
        raise unusable(pixel_format)
    conversion, bits = TO_GRAY[named[1]], int(named[2])
    gray: NDArray[Any] = pixels if conversion is None else cv2.cvtColor(pixels, conversion)
    return gray if bits == 8 else _roots(bits).take(gray, mode="clip")


def unusable(pixel_format: str) -> VisionError:
    return VisionError(f'its format {pixel_format} cannot be read; set pixel_format = "Mono8"')


@contextmanager
def explained(*errors: type[Exception]) -> Iterator[None]:
    """Turn a maker's error into ours, without the place in its source that GenICam adds."""
    try:
        yield
    except errors as error:
        raise VisionError(re.split(r" : \w+ thrown|\n", str(error))[0].rstrip(". ")) from None


@cache
def _roots(bits: int) -> NDArray[np.uint8]:
    return np.array(np.rint(255 * np.sqrt(np.linspace(0, 1, 2**bits))), np.uint8)


def _set_up(device: Device, settings: CameraSettings) -> None:
    """A camera keeps what its last user set, so whatever matters here is set every time."""
    device.prefer("AcquisitionMode", "Continuous")
    # A picture that adjusts itself no longer matches the reference frame.
    device.prefer("ExposureAuto", "Off")
    device.prefer("GainAuto", "Off")
    device.prefer("TriggerSelector", "FrameStart")
    device.prefer("TriggerMode", "Off")
    if settings.fps or settings.trigger:
        device.prefer("AcquisitionFrameRateEnable", not settings.trigger)
    features = {
        "PixelFormat": settings.pixel_format,
        "Width": settings.width_px,
        "Height": settings.height_px,
        "ExposureTime": settings.exposure,
        "Gain": settings.gain,
        "AcquisitionFrameRate": settings.fps,
    }
    for feature, value in (*features.items(), *settings.features.items()):
        if value is not None:
            device.set(feature, value)
