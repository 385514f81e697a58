"""Cameras that send frames whether or not anyone wants them.

Drivers queue those frames and hand out the oldest, so a thread takes them as they come and keeps
only the ones that a burst has asked for.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field

from vision.cameras.life import LifeWatch
from vision.cameras.phase import filled_out, plan_burst
from vision.cameras.settings import CameraSettings
from vision.cameras.sources.frame import Burst, Frame, Source
from vision.cameras.timing import Arrival, Beat, Timekeeper, find_beat
from vision.errors import CameraStuck, VisionError

RETRY_S = 0.5
TRYING_S = 1.5
MIN_ARRIVALS, MAX_ARRIVALS = 20, 64
# A slow camera is timed for this long, and no longer.
BEAT_S = 2.5
MAX_LAG_S = 1.0
# Until a sign of life is found, frames this far apart are searched for one.
SEARCH_EVERY_S = 0.13


class Feed(ABC):
    """One connection to a free-running camera. Making one raises VisionError if it cannot open."""

    # Whether a frame may only say what has changed since the last, as in H.264.
    predicted = False
    # What `rig check` should warn of.
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def grab(self) -> float | None:
        """Wait for a frame, and give the camera's own time for it, if any. Raises VisionError."""

    @abstractmethod
    def frame(self) -> Frame:
        """The frame last grabbed, which is unreadable if it was damaged."""

    @abstractmethod
    def close(self) -> None: ...

    def at_key_frame(self) -> bool:
        """Whether the frame last grabbed is one of a predicted stream's whole pictures."""
        return False


@dataclass
class _Order:
    """The frames that a burst wants, counted from the first that is due after `after_s`."""

    offsets: Sequence[int]
    after_s: float
    beat: Beat | None
    taken: list[tuple[Arrival, Frame]] = field(default_factory=list)

    @property
    def filled(self) -> bool:
        return len(self.taken) == len(self.offsets)

    def wants(self, arrival: Arrival) -> bool:
        if self.filled or arrival.due_s <= self.after_s:
            return False
        if not self.taken or not self.beat:
            return True
        # By the beat and not by counting, since frames may be dropped.
        offset = self.beat.nearest(arrival.time_s) - self.beat.nearest(self.taken[0][0].time_s)
        return offset >= self.offsets[len(self.taken)]


class Stream(Source):
    def __init__(self, settings: CameraSettings, open_feed: Callable[[], Feed]) -> None:
        self._settings, self._open_feed = settings, open_feed
        self._changed = threading.Condition()
        self._returned_s = time.perf_counter()
        # FFmpeg studies a stream for some seconds, and can only begin at a key frame.
        self._heard_s = self._returned_s + settings.timeout_s + settings.key_frame_s
        self._refusal: str | None = None
        self._reopen = self._closed = self._predicted = False
        self._warnings: tuple[str, ...] = ()
        self._times_s: deque[float] = deque(maxlen=MAX_ARRIVALS)
        self._key_frames: deque[Frame] = deque(maxlen=2)
        self._order: _Order | None = None
        self._life, self._searched_s = LifeWatch(), 0.0
        self._thread = threading.Thread(target=self._run, name="drain", daemon=True)
        self._thread.start()

    def preview(self, number: int) -> Frame:
        return self._collect((0, 1))[-1][1]

    def burst(self, frequency_hz: float | None, number: int) -> Burst:
        if frequency_hz:
            with self._changed:
                self._life = LifeWatch()
            frames, covers, fps = self._round_the_cycle(frequency_hz)
        else:
            frames, covers, fps = [frame for _, frame in self._collect((0, 1))], True, None
        if self._predicted and frames[0].repeats(frames[-1]):
            frames += self._changed_frame()
        return Burst(tuple(frames), covers, fps, self._warnings, self._predicted)

    def shows_life(self) -> bool:
        with self._changed:
            return not self._predicted or self._changed.wait_for(
                lambda: self._life.alive, self._settings.timeout_s
            )

    def reopen(self) -> None:
        self._reopen = True

    def close(self) -> None:
        self._closed = True
        self._thread.join(self._settings.timeout_s)

    def _round_the_cycle(self, frequency_hz: float) -> tuple[list[Frame], bool, float | None]:
        """The frames, whether they cover the cycle, and the frame rate if it is steady."""
        beat = self._beat(MIN_ARRIVALS)
        if not plan_burst(beat.fps, frequency_hz, beat.error).covers:
            beat = self._beat(MAX_ARRIVALS)
        plan = plan_burst(beat.fps, frequency_hz, beat.error)
        offsets = plan.offsets
        if plan.covers or plan_burst(beat.fps, frequency_hz).covers:
            offsets = filled_out(offsets, beat.fps, frequency_hz)

        # Frames that are lost, damaged or late leave a gap, which another try may not have.
        last_try_s = time.perf_counter() + TRYING_S
        while True:
            taken = self._collect(offsets, beat)
            taken = [each for each in taken if each[1].readable()] or taken
            covers = beat.covers([arrival for arrival, _ in taken], frequency_hz)
            if covers or not plan.covers or time.perf_counter() > last_try_s:
                return [frame for _, frame in taken], covers, beat.fps if beat.steady else None
            beat = self._beat(MIN_ARRIVALS)

    def _beat(self, count: int) -> Beat:
        """Measured, since FFmpeg reports 25 fps for any MJPEG stream and drivers repeat a wish."""
        times_s = self._times_s
        with self._changed:
            while len(times_s) < 4 or (len(times_s) < count and times_s[-1] - times_s[0] < BEAT_S):
                self._wait()
            return find_beat(list(times_s))

    def _collect(
        self, offsets: Sequence[int], beat: Beat | None = None
    ) -> list[tuple[Arrival, Frame]]:
        with self._changed:
            order = _Order(offsets, time.perf_counter() + self._settings.latency_s, beat)
            self._order = order
            try:
                while not order.filled:
                    self._wait()
            finally:
                self._order = None
        return order.taken

    def _changed_frame(self) -> list[Frame]:
        """A later frame, unless the camera is frozen.

        H.264 may send a still scene unchanged until its next key frame. That differs from the
        frames between even if the sensor has frozen, so it must differ from the last key frame too.
        """
        give_up_s = time.perf_counter() + (self._settings.key_frame_s or self._settings.timeout_s)
        with self._changed:
            known = list(self._key_frames)
            while list(self._key_frames) == known and time.perf_counter() < give_up_s:
                self._wait()
            new = [frame for frame in self._key_frames if frame not in known]
        if not new:
            return [self.preview(0)]
        return [] if known and new[-1].repeats(known[-1]) else new[-1:]

    def _wait(self) -> None:
        """A camera that has long been silent fails at once, while the thread keeps trying."""
        settings, now_s = self._settings, time.perf_counter()
        if now_s - self._returned_s > 3 * settings.timeout_s + settings.key_frame_s + RETRY_S:
            raise CameraStuck("its driver has hung")
        if self._refusal:
            raise VisionError(self._refusal)
        if now_s - self._heard_s > settings.timeout_s:
            raise VisionError(
                f"no frame came within {settings.timeout_s:g} s; check its {settings.what_to_check}"
            )
        self._changed.wait(self._heard_s + settings.timeout_s - now_s + 0.001)

    def _run(self) -> None:
        while not self._closed:
            timekeeper = Timekeeper(dialled_s=time.perf_counter())
            try:
                feed = self._open_feed()
            except VisionError as error:
                with self._changed:
                    self._refusal, self._reopen = str(error), False
                    self._changed.notify_all()
            else:
                # After a stall every read fails: only a new connection works.
                with closing(feed), suppress(VisionError):
                    self._drain(feed, timekeeper)
            self._returned_s = time.perf_counter()
            time.sleep(0 if self._reopen or self._closed else RETRY_S)

    def _drain(self, feed: Feed, timekeeper: Timekeeper) -> None:
        with self._changed:
            self._refusal, self._reopen = None, False
            self._predicted, self._warnings = feed.predicted, feed.warnings
            self._times_s.clear()
            if self._order:
                self._order.taken.clear()  # Their times were on another connection's clock.
        # If the decoder has not kept up, only a new connection is up to date.
        while not (self._reopen or self._closed or timekeeper.lag_s > MAX_LAG_S):
            self._returned_s = time.perf_counter()
            stamp_s = feed.grab()
            arrival = timekeeper.arrival(self._returned_s, time.perf_counter(), stamp_s)
            with self._changed:
                self._take_in(feed, arrival)
                self._changed.notify_all()
        # The camera was not silent, so it is given the time that a new connection needs.
        self._heard_s = time.perf_counter() + self._settings.key_frame_s

    def _take_in(self, feed: Feed, arrival: Arrival | None) -> None:
        if not self._times_s:
            # A connection that is still catching up is alive, and must be left to finish.
            self._heard_s, self._reopen = time.perf_counter(), False
        if feed.at_key_frame():
            self._key_frames.append(feed.frame())
            self._life.key_frame()
        if not arrival:
            return
        self._heard_s = time.perf_counter()
        self._times_s.append(arrival.time_s)
        if self._order and self._order.wants(arrival):
            self._order.taken.append((arrival, frame := feed.frame()))
            if self._in_doubt():
                self._search(frame, arrival)
        elif self._in_doubt() and arrival.due_s - self._searched_s > SEARCH_EVERY_S:
            self._search(feed.frame(), arrival)

    def _in_doubt(self) -> bool:
        return self._predicted and not self._life.alive

    def _search(self, frame: Frame, arrival: Arrival) -> None:
        self._searched_s = arrival.due_s
        if frame.readable():
            self._life.see(frame.gray)
