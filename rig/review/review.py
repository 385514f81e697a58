"""Measures footage look by look, and judges it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rig.errors import InputError
from rig.prose import sentence
from rig.review.bursts import Every, in_bursts
from rig.review.timing import Clock
from rig.trial.cracks.failure import Failure
from rig.trial.cracks.history import CrackHistory
from rig.trial.cracks.sighting import Sighting
from vision.cameras.merging import EDGE_MM
from vision.detectors.crack_detector import CrackDetector
from vision.detectors.lines.frames import sharpest
from vision.errors import VisionError
from vision.media.footage import Footage, Shot
from vision.pixels import Image
from vision.view import View

# No crack grows by a measurable length in this many cycles.
_SAME_CRACK_CYCLES = 500


@dataclass(frozen=True)
class Measured:
    index: int
    name: str
    cycle: int
    view: View
    # Whether its picture is that of the look before, to the last pixel.
    repeats: bool = False

    @property
    def caption(self) -> str:
        return f"cycle {self.cycle:,}   {self.name}"

    @property
    def sighting(self) -> Sighting:
        lengths = self.view.lengths
        return Sighting(
            self.cycle,
            lengths_mm={"front": self.view.lengths_mm},
            sources={"front": tuple(length.source for length in lengths)},
            tolerances_mm={"front": tuple(length.tolerance_mm for length in lengths)},
            doubts={"front": tuple(map(self._doubt, range(1, len(lengths) + 1)))},
        )

    def _doubt(self, weld: int) -> str | None:
        start_mm, end_mm = self.view.span_mm
        cut_off = any(
            min(crack.start_mm - start_mm, end_mm - crack.end_mm) < EDGE_MM / 2
            for crack in self.view.cracks
            if weld in crack.welds
        )
        return "the crack runs out of the picture" if cut_off else self.view.lengths[weld - 1].doubt


@dataclass(frozen=True)
class Review:
    frames: list[Measured]
    failure: Failure | None
    # Why the outcome is undecided, if it is.
    doubt: str | None
    forecast_cycle: int | None
    warnings: list[str]
    px_per_mm: float

    @property
    def outcome(self) -> Literal["failure", "intact", "undecided"]:
        return "failure" if self.failure else "undecided" if self.doubt else "intact"

    def as_json(self) -> dict[str, Any]:
        failure = self.failure
        return {
            "outcome": self.outcome,
            "failure_cycle": failure and failure.cycle,
            "failure_cycle_interval": failure and [failure.earliest_cycle, failure.latest_cycle],
            "weld": failure and failure.weld,
            "reason": self.doubt,
            "forecast_cycle": self.forecast_cycle,
            "px_per_mm": round(self.px_per_mm, 3),
            "warnings": self.warnings,
            "frames": [{"cycle": f.cycle, "lengths_mm": [*f.view.lengths_mm]} for f in self.frames],
        }


@contextmanager
def as_input_errors() -> Iterator[None]:
    """What is wrong with a recording is bad input, not a fault of the equipment."""
    try:
        yield
    except VisionError as error:
        raise InputError(str(error)) from None


class Reviewer:
    """Takes the sharpest frame of the footage's first burst as the reference."""

    def __init__(
        self,
        footage: Footage,
        clock: Clock,
        make_detector: Callable[..., CrackDetector],
        skip_unreadable: bool = False,
    ) -> None:
        self.footage = footage
        self._clock = clock
        self._skip_unreadable = skip_unreadable
        self._faults: list[str] = []
        self._ends_unread = False
        first = next(footage.shots(), None)
        if first is None or first.gray is None:
            raise InputError(first.fault if first else f"{footage.path}: the video has no frames")
        self._shape = first.gray.shape
        shots = self._usable(footage.shots())
        burst = _grays(next(in_bursts(shots, clock, every=1)))
        self._faults.clear()
        try:
            self.detector = make_detector(sharpest(burst), predicted=footage.predicted)
        except VisionError as error:
            raise InputError(f"{footage.path}, {first.name}: {error}") from None

    def measure(self, every: int = 1) -> Iterator[tuple[Measured, Image]]:
        """Each burst's measurement and its plainest frame. `every` thins the bursts out."""
        clock, before = self._clock, None
        for burst in in_bursts(self._usable(self.footage.shots(Every(every))), clock, every):
            span = clock.cycles(burst[-1]) - clock.cycles(burst[0])
            if span > max(_SAME_CRACK_CYCLES, clock.burst_cycles):
                # The crack may have grown between these, so they cannot be measured together.
                burst = [burst[self.detector.plainest(_grays(burst)) if burst[0].index else 0]]
            grays = _grays(burst)
            view = self.detector.measure(grays)
            shot, gray = burst[view.frame], grays[view.frame]
            repeats, before = before is not None and np.array_equal(gray, before), gray
            yield Measured(shot.index, shot.name, clock.cycle(burst[0]), view, repeats), gray

    def judge(self, frames: list[Measured], pitch_mm: float, failure_length_mm: float) -> Review:
        history = moving = CrackHistory(failure_length_mm)
        for frame in frames:
            history = history.take(frame.sighting)
            moving = moving if frame.repeats else history
        failure, reason, warnings = history.failure, history.doubt, self._warnings()
        if failure is None:
            frozen = _frozen_since(moving) if frames[-1].repeats else None
            reason = self._unseen(frozen, moving, frames[-1]) or reason or self.detector.scale_doubt
            warnings += [sentence(f"{frozen}, so the camera may have frozen")] if frozen else []
        elif failure.latest_cycle <= frames[0].cycle:
            warnings.append(
                "It had failed by the first frame, so its life is only known to be shorter than "
                "that frame's cycle, which --first-cycle gives."
            )
        if uneven := history.uneven_growth(pitch_mm):
            warnings.append(uneven)
        forecast = None if reason else history.forecast_cycle
        return Review(frames, failure, reason, forecast, warnings, self.detector.px_per_mm)

    def _unseen(self, frozen: str | None, moving: CrackHistory, last: Measured) -> str | None:
        """Why the footage may not show how the test ended."""
        if self._ends_unread:
            return "the end of the footage cannot be read"
        if frozen and (moving.forecast_cycle or math.inf) <= last.cycle:
            return f"{frozen}, when a crack was growing fast enough to have failed by now"
        return None

    def _warnings(self) -> list[str]:
        warnings = [f"Skipped {fault}." for fault in self._faults[:3]]
        if len(self._faults) > 3:
            warnings.append(f"Skipped {len(self._faults) - 3} more frames.")
        warnings += [
            f"Weld {weld} has a crack of {length_mm:.1f} mm in the first frame. "
            "It is measured with the rest, but cycles before that frame are not counted."
            for weld, length_mm in self.detector.already_cracked().items()
        ]
        if self.detector.scale_doubt:
            warnings.append(sentence(self.detector.scale_doubt))
        return [*warnings, *self._clock.warnings]

    def numbering_warnings(self) -> list[str]:
        """For frames that are taken to be evenly spaced."""
        if name := self.footage.skipped_number():
            return [
                f"The numbering skips before {name}. If frames are missing, "
                "later cycles are too low: give --times."
            ]
        return []

    def _usable(self, shots: Iterator[Shot]) -> Iterator[Shot]:
        for shot in shots:
            self._ends_unread = shot.gray is None
            if shot.gray is None:
                if not self._skip_unreadable:
                    raise InputError(f"{shot.fault} (--skip-unreadable would pass over it)")
                self._faults.append(shot.fault)
            elif shot.gray.shape != self._shape:
                now, was = (f"{shape[1]} x {shape[0]}" for shape in (shot.gray.shape, self._shape))
                raise InputError(
                    f"{self.footage.path}, {shot.name}: the frame size changed from {was} to "
                    f"{now} pixels, so it cannot be compared with the first frame"
                )
            else:
                yield shot


def _frozen_since(moving: CrackHistory) -> str:
    return f"the picture has not changed since cycle {moving.last_cycles[-1]:,}"


def _grays(burst: list[Shot]) -> list[Image]:
    return [shot.gray for shot in burst if shot.gray is not None]
