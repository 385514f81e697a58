"""A machine-vision camera that exposes when it is told to, and so cannot lock to the load."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from vision.cameras.phase import FULL_BURST, MAX_GAP, burst_window_s, gaps, largest_gap
from vision.cameras.settings import CameraSettings
from vision.cameras.sources.frame import Burst, Frame, Source
from vision.cameras.sources.machine_vision import Device, NoFrame, to_gray
from vision.errors import VisionError

# In cycles: triggers are aimed a STRIDE apart, until no gap is wider than FINE_GAP.
STRIDE, FINE_GAP = 1 / 6, 0.22
# Time for the sensor to be ready again, after a frame has come or acquisition has begun.
READY_S = 0.005
SPARE_S = 2.0
# The peak, the trough and the two between, in cycles after the peak.
PULSED_PHASES = (0.0, 0.25, 0.5, 0.75)
# On a slower load the PC's own timing is as good, and a camera cannot delay for a whole cycle.
MIN_PULSED_HZ = 2.0


class Triggered(Source):
    def __init__(self, settings: CameraSettings, open_device: Callable[[], Device]) -> None:
        self._settings, self._open_device = settings, open_device
        self._device: Device | None = None

    def burst(self, frequency_hz: float | None, number: int) -> Burst:
        device = self._device = self._device or self._open_device()
        line = self._settings.trigger
        if not frequency_hz or line in (None, "software") or frequency_hz < MIN_PULSED_HZ:
            return self._by_software(device, frequency_hz)
        try:
            return self._by_pulse(device, str(line), frequency_hz)
        except NoFrame:
            warning = (
                f"no pulse came on {line}, so the PC timed its frames; "
                "that is as it should be unless the machine was cycling"
            )
            return replace(self._by_software(device, frequency_hz), warnings=(warning,))

    def reopen(self) -> None:
        device, self._device = self._device, None
        if device:
            device.close()

    def _by_software(self, device: Device, frequency_hz: float | None) -> Burst:
        def attempt() -> Burst:
            return self._by_clock(device, frequency_hz) if frequency_hz else self._at_rest(device)

        # A sensor that is not yet ready drops a trigger without a word.
        with suppress(NoFrame):
            return attempt()
        return attempt()

    def _at_rest(self, device: Device) -> Burst:
        """Two frames, since twins betray a frozen camera."""
        frames: list[Frame] = []
        with _armed(device, "Software"):
            for _ in range(FULL_BURST):
                device.await_trigger(self._settings.timeout_s)
                time.sleep(READY_S)
                device.trigger()
                if exposure := device.fetch(self._settings.timeout_s):
                    frames.append(Frame(to_gray(*exposure)))
                if len(frames) == 2:
                    return Burst(tuple(frames), covers=True)
        raise VisionError("its frames arrive damaged; check its cable")

    def _by_clock(self, device: Device, frequency_hz: float) -> Burst:
        """Aim each trigger at a gap in the phases, and go by when it was really sent."""
        frames: list[Frame] = []
        phases: list[float] = []
        doubts: list[float] = []
        give_up_s = time.perf_counter() + burst_window_s(frequency_hz) + SPARE_S
        with _armed(device, "Software"):
            while largest_gap(phases) > FINE_GAP and len(frames) < FULL_BURST:
                device.await_trigger(self._settings.timeout_s)
                ready_s = time.perf_counter() + READY_S
                aim_s = ready_s + _wait(phases, frequency_hz * ready_s) / frequency_hz
                if aim_s > give_up_s:
                    break
                time.sleep(max(aim_s - time.perf_counter(), 0))
                before_s = time.perf_counter()
                device.trigger()
                doubt = frequency_hz * (time.perf_counter() - before_s)
                exposure = device.fetch(self._settings.timeout_s)
                # A trigger that was held up may have fallen anywhere, so it is sent again.
                if exposure and doubt <= MAX_GAP - FINE_GAP:
                    frames.append(Frame(to_gray(*exposure)))
                    phases.append(frequency_hz * before_s + doubt / 2)
                    doubts.append(doubt)
        if len(frames) < 2:
            return Burst(self._at_rest(device).frames, covers=False)
        covers = largest_gap(phases) + max(doubts) <= MAX_GAP
        return Burst(tuple(frames), covers)

    def _by_pulse(self, device: Device, line: str, frequency_hz: float) -> Burst:
        """The machine sends a pulse in each cycle, and the camera delays it to each phase."""
        frames: list[Frame] = []
        wanted = [(self._settings.trigger_peak_deg / 360 + phase) % 1 for phase in PULSED_PHASES]
        for _ in range(2 * len(PULSED_PHASES)):
            with _armed(device, line, delay_s=wanted[len(frames)] / frequency_hz):
                if exposure := device.fetch(0.5 + 2 / frequency_hz):
                    frames.append(Frame(to_gray(*exposure)))
            if len(frames) == len(wanted):
                return Burst(tuple(frames), covers=True)
        raise VisionError("its frames arrive damaged; check its cable")


def _wait(phases: Sequence[float], now: float) -> float:
    """How many cycles after the phase `now` the next trigger should be sent."""
    if not phases:
        return 0.0
    aims = [start + min(STRIDE, length / 2) for start, length in gaps(phases) if length > FINE_GAP]
    return min((aim - now) % 1 for aim in aims)


@contextmanager
def _armed(device: Device, source: str, delay_s: float = 0.0) -> Iterator[None]:
    device.set("TriggerMode", "On")
    device.set("TriggerSource", source)
    (device.set if delay_s else device.prefer)("TriggerDelay", round(delay_s * 1e6))
    device.start()
    try:
        yield
    finally:
        device.stop()
