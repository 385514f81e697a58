"""One camera, of any kind, and the checks that its frames must pass to be measured."""

from dataclasses import replace
from functools import partial

from cv2.typing import MatLike

from vision.cameras.motion import stands_still
from vision.cameras.quality import is_dark
from vision.cameras.settings import CameraSettings
from vision.cameras.sources.frame import Burst, Frame, Source
from vision.errors import VisionError


def open_source(settings: CameraSettings, stepped: bool) -> Source:
    """Each kind is imported only when it is used, so that the process starts sooner."""
    match settings.source_kind:
        case "stream" | "snapshot" if stepped:
            from vision.cameras.sources.stepped import SteppedCamera

            return SteppedCamera(settings)
        case "stream" | "usb" as kind:
            from vision.cameras.sources.opencv import NetworkFeed, UsbFeed
            from vision.cameras.sources.stream import Stream

            return Stream(settings, partial(UsbFeed if kind == "usb" else NetworkFeed, settings))
        case "basler" | "genicam":
            from vision.cameras.sources.machine_vision import DeviceFeed, open_device
            from vision.cameras.sources.stream import Stream
            from vision.cameras.sources.triggered import Triggered

            if settings.trigger:
                return Triggered(settings, partial(open_device, settings))
            return Stream(settings, partial(DeviceFeed, settings))
        case "snapshot":
            from vision.cameras.sources.snapshot import Snapshots

            return Snapshots(settings)
        case "watched-folder":
            from vision.cameras.sources.files import WatchedFolder

            return WatchedFolder(settings)
        case _:
            from vision.cameras.sources.files import Recording

            return Recording(settings)


class Camera:
    """Every method raises VisionError when the camera gives no usable frame."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._held: MatLike | None = None

    def preview(self, number: int) -> Frame:
        """Whatever the camera shows, dark or frozen, for aiming it."""
        try:
            return self._source.preview(number)
        except VisionError:
            self._source.reopen()
            raise

    def burst(self, frequency_hz: float | None, number: int) -> Burst:
        """Readable, live frames: round the load's cycle, or (None) of a specimen at rest."""
        try:
            burst = self._source.burst(frequency_hz, number)
        except VisionError:
            self._source.reopen()
            raise
        frames = tuple(frame for frame in burst.frames if frame.readable()) or burst.frames
        if is_dark(frames[-1].gray):
            raise VisionError("its picture is dark; check the lamp and the lens cap")
        if len(frames) > 1 and all(frame.repeats(frames[0]) for frame in frames[1:]):
            self._source.reopen()
            raise VisionError("its picture is frozen; if that lasts, switch it off and on")
        if not frequency_hz:
            self._held = frames[-1].gray
            return replace(burst, frames=frames)
        # One lost frame may have been the open one.
        covers = burst.covers and len(frames) == len(burst.frames) and not self._one_phase(frames)
        return replace(burst, frames=frames, covers=covers)

    def shows_life(self) -> bool:
        return self._source.shows_life()

    def check_life(self) -> None:
        """Call it after a burst, once the load has had the chance to move the specimen."""
        if not self.shows_life():
            self._source.reopen()
            raise VisionError(
                "its picture seems frozen, since it shows neither motion nor a sensor's noise; "
                "switch it off and on, or raise its bit rate"
            )

    def _one_phase(self, frames: tuple[Frame, ...]) -> bool:
        if self._held is None or len(frames) == 1:
            return False
        return stands_still([frame.gray for frame in frames], self._held)
