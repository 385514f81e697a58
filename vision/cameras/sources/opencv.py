"""USB and network cameras, through OpenCV, whose backends each behave in their own way."""

import socket
import sys
import time
from urllib.parse import urlsplit

import cv2

from vision.cameras.settings import CameraSettings
from vision.cameras.sources.frame import Frame
from vision.cameras.sources.stream import Feed
from vision.errors import VisionError

MJPG = cv2.VideoWriter.fourcc(*"MJPG")
USUAL_PORTS = {"http": 80, "https": 443, "rtsp": 554, "rtsps": 322}
# Media Foundation, the default on Windows, can take a minute to open a camera.
USB_BACKEND = {"win32": cv2.CAP_DSHOW, "linux": cv2.CAP_V4L2}.get(sys.platform, cv2.CAP_ANY)


class NetworkFeed(Feed):
    """RTSP, or MJPEG over HTTP."""

    def __init__(self, settings: CameraSettings) -> None:
        wait_ms = round(settings.timeout_s * 1000)
        # These take effect only when they are given on opening.
        options = {
            cv2.CAP_PROP_OPEN_TIMEOUT_MSEC: wait_ms + round(settings.key_frame_s * 1000),
            cv2.CAP_PROP_READ_TIMEOUT_MSEC: wait_ms,
            # Each further thread holds back a frame, which would then be older than it seems.
            cv2.CAP_PROP_N_THREADS: 1,
        }
        flat = [number for option in options.items() for number in option]
        self._capture = cv2.VideoCapture(settings.source, cv2.CAP_FFMPEG, flat)
        if not self._capture.isOpened():
            raise VisionError(f"it cannot be opened: {_why_not(settings)}")
        self.predicted = self._capture.get(cv2.CAP_PROP_FOURCC) != MJPG
        # Taking MJPEG undecoded makes draining nearly free, and keeps the camera's own bytes.
        self._undecoded = not self.predicted and self._capture.set(cv2.CAP_PROP_FORMAT, -1)
        # Only RTSP carries the camera's own times; FFmpeg makes them up for the rest.
        self._stamped = settings.is_rtsp
        self._first_key_by_s = time.perf_counter() + settings.key_frame_s

    def grab(self) -> float | None:
        while not self._capture.grab():
            # Until the first key frame there is nothing to decode, and OpenCV gives up early.
            if time.perf_counter() > self._first_key_by_s:
                raise VisionError("its stream has stopped")
            time.sleep(0.05)
        self._first_key_by_s = 0.0
        return self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000 if self._stamped else None

    def frame(self) -> Frame:
        retrieved, data = self._capture.retrieve()
        return Frame(b"" if not retrieved else data.tobytes() if self._undecoded else data)

    def at_key_frame(self) -> bool:
        return self.predicted and self._capture.get(cv2.CAP_PROP_FRAME_TYPE) == ord("I")

    def close(self) -> None:
        self._capture.release()


class UsbFeed(Feed):
    def __init__(self, settings: CameraSettings) -> None:
        source = settings.source
        capture = cv2.VideoCapture(int(source) if source.isdecimal() else source, USB_BACKEND)
        if not capture.isOpened():
            raise VisionError(f"it cannot be opened; check its {settings.what_to_check}")
        self._capture = capture
        self._read: Frame | None = None
        for name, value in _usb_requests(settings):
            if value is not None:
                capture.set(name, value)
        self.warnings = _not_granted(capture, settings)

    def grab(self) -> float | None:
        if USB_BACKEND == cv2.CAP_DSHOW:
            # DirectShow's grab only asks if the camera is plugged in. It is retrieving that waits.
            came, pixels = self._capture.read()
            self._read = Frame(pixels)
        else:
            came = self._capture.grab()
        if not came:
            raise VisionError("its stream has stopped")
        if USB_BACKEND == cv2.CAP_V4L2:
            return self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000 or None
        return None

    def frame(self) -> Frame:
        if self._read:
            return self._read
        retrieved, pixels = self._capture.retrieve()
        return Frame(pixels if retrieved else b"")

    def close(self) -> None:
        self._capture.release()


def _why_not(settings: CameraSettings) -> str:
    """OpenCV gives no reason, so find out at least whether anything is at the camera's address."""
    address = urlsplit(settings.source)
    port = address.port or USUAL_PORTS[address.scheme]
    try:
        socket.create_connection((address.hostname, port), min(settings.timeout_s, 1.0)).close()
    except (OSError, UnicodeError):
        return f"nothing answers on port {port}; check its power, cable and address"
    return "it answers, but sends no video; check the path, user name and password in its source"


def _usb_requests(settings: CameraSettings) -> list[tuple[int, float | None]]:
    """What to ask of a USB camera, in the order that its backend needs.

    V4L2 keeps the low rate that it granted for an uncompressed picture, so MJPG comes first there.
    DirectShow forgets the format when the rate is set, so MJPG comes last.
    """
    direct_show = USB_BACKEND == cv2.CAP_DSHOW
    # Uncompressed, two cameras can fill a USB 2 bus.
    compress = [(cv2.CAP_PROP_FOURCC, MJPG)]
    size_and_rate = [
        (cv2.CAP_PROP_FRAME_WIDTH, settings.width_px),
        (cv2.CAP_PROP_FRAME_HEIGHT, settings.height_px),
        (cv2.CAP_PROP_FPS, settings.fps),
    ]
    manual = None if settings.exposure is None else 0.25 if direct_show else 1
    return [
        *([*size_and_rate, *compress] if direct_show else [*compress, *size_and_rate]),
        (cv2.CAP_PROP_AUTO_EXPOSURE, manual),
        (cv2.CAP_PROP_EXPOSURE, settings.exposure),
        (cv2.CAP_PROP_GAIN, settings.gain),
    ]


def _not_granted(capture: cv2.VideoCapture, settings: CameraSettings) -> tuple[str, ...]:
    """A driver gives the nearest that it can without a word, so each request is read back."""
    warnings = [
        f"{key} is {given:g}, not the {asked:g} that was asked for; choose a value that it offers"
        for key, name in (
            ("width_px", cv2.CAP_PROP_FRAME_WIDTH),
            ("height_px", cv2.CAP_PROP_FRAME_HEIGHT),
            ("exposure", cv2.CAP_PROP_EXPOSURE),
            ("gain", cv2.CAP_PROP_GAIN),
        )
        if (asked := getattr(settings, key)) is not None and (given := capture.get(name)) != asked
    ]
    if capture.get(cv2.CAP_PROP_FOURCC) != MJPG:
        warnings.append("it does not send MJPG, so it may need a USB port to itself")
    return tuple(warnings)
