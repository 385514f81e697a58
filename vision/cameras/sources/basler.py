"""Basler's cameras, through pypylon."""

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pypylon import genicam, pylon

from vision.cameras.sources.machine_vision import Device, Exposure, NoFrame, explained, unusable
from vision.errors import VisionError


def attached(network: bool) -> Iterator[tuple[Any, Any]]:
    """Each camera's transport layer and description. The network is searched last, if at all.

    With PYLON_CAMEMU set, only pylon's emulated cameras are looked for.
    """
    real = ["BaslerUsb", "BaslerGigE"] if network else ["BaslerUsb"]
    for name in ["BaslerCamEmu"] if os.environ.get("PYLON_CAMEMU") else real:
        with explained(genicam.GenericException):
            layer = pylon.TlFactory.GetInstance().CreateTl(name)
            found = layer.EnumerateDevices() if layer else ()
        yield from ((layer, description) for description in found)


class BaslerDevice(Device):
    def __init__(self, serial: str) -> None:
        found = next((each for each in attached(True) if each[1].GetSerialNumber() == serial), None)
        if found is None:
            raise VisionError("it is not attached; `rig camera list` shows those that are")
        layer, description = found
        try:
            with explained(genicam.GenericException):
                self.camera = pylon.InstantCamera(layer.CreateDevice(description))
                self.camera.Open()
        except VisionError as error:
            raise VisionError(
                f"it cannot be opened; another program may have it: {error}"
            ) from None
        self._features = self.camera.GetNodeMap()

    def has(self, feature: str) -> bool:
        with explained(genicam.GenericException):
            return bool(genicam.IsWritable(self._features.GetNode(feature)))

    def write(self, feature: str, text: str) -> None:
        with explained(genicam.GenericException):
            self._features.GetNode(feature).FromString(text)

    def start(self) -> None:
        with explained(genicam.GenericException):
            self.camera.StartGrabbing(pylon.GrabStrategy_LatestImageOnly)

    def stop(self) -> None:
        with explained(genicam.GenericException):
            self.camera.StopGrabbing()

    def await_trigger(self, timeout_s: float) -> None:
        with explained(genicam.GenericException):
            if self.camera.CanWaitForFrameTriggerReady():
                waiting = round(1000 * timeout_s), pylon.TimeoutHandling_Return
                self.camera.WaitForFrameTriggerReady(*waiting)

    def trigger(self) -> None:
        with explained(genicam.GenericException):
            self.camera.ExecuteSoftwareTrigger()

    def fetch(self, timeout_s: float) -> Exposure | None:
        with explained(genicam.GenericException):
            result = self.camera.RetrieveResult(
                round(1000 * timeout_s), pylon.TimeoutHandling_Return
            )
            try:
                if self.camera.IsCameraDeviceRemoved():
                    raise VisionError("it has been unplugged")
                if not result.IsValid():
                    raise NoFrame(f"no frame came within {timeout_s:g} s")
                if not result.GrabSucceeded():
                    return None
                return result.GetArray(), self.camera.PixelFormat.Value
            except ValueError:
                raise unusable(self.camera.PixelFormat.Value) from None
            finally:
                result.Release()

    def close(self) -> None:
        with suppress(genicam.GenericException):
            self.camera.DestroyDevice()
