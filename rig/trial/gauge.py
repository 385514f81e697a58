"""Measures a cycle's stroke against its load, from a channel or a controller's polled readings."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drivers.settings import STROKE
from rig.trial.criteria.criterion import Change, Swing
from rig.trial.thinning import Thinning
from rig.trial.tick import Tick

Point = tuple[float, float]
"""Stroke in mm, and load in kN."""

# This few points will do if they lie on a line to within this share of the stroke's range.
FEW_POINTS, STRAIGHT_SHARE = 4, 0.003
# So will these, once a steady change from one to the next is taken out.
CHANGING_POINTS = 10
# More points may scatter, as long as they correlate this well.
MORE_POINTS, CORRELATION = 24, 0.98
# Some controllers read load and stroke at different instants. Then only their spreads compare.
MANY_POINTS = 200
# A channel is read at the same instants as the load, so only a wide loop lowers its correlation.
LEAST_CORRELATION = 0.8
LEAST_SPREAD = 0.4
# In mm or kN: a reading that does not move, but for rounding.
STILL = 1e-9
# While the specimen changes, the next cycle is measured when it should have changed this much.
STEP_PERCENT, STEP_MM = 4.0, 0.15
FINEST_SHARE = 0.003


@dataclass(frozen=True)
class Gauge:
    thinning: Thinning
    points: tuple[Point, ...] = ()
    unbroken: int = 0
    """How many of the last points came in since the last measurement, with no time skipped."""
    measured_s: float = -math.inf
    changing_by_cycle: float = math.inf
    strokeless: int = 0
    """How many of the last cycles were measured with no stroke that followed the load."""

    @property
    def next_cycle(self) -> float:
        return min(self.thinning.next_cycle, self.changing_by_cycle)


def gather(gauge: Gauge, tick: Tick, sign: float) -> Gauge:
    if STROKE in tick.signals.channels:
        return gauge
    skipped = any(batch.after_gap for batch in tick.seen.batches)
    new: list[Point] = []
    for status in tick.seen.controller.news:
        # Over a stretch of skipped time, the two extremes belong to different cycles.
        if status.extremes_mm and status.extremes_kn and not skipped:
            new += zip(status.extremes_mm[:: int(sign)], status.extremes_kn, strict=True)
        elif status.stroke_mm is not None and status.force_kn is not None:
            new.append((status.stroke_mm, status.force_kn))
    unbroken = len(new) + (0 if skipped else gauge.unbroken)
    return replace(gauge, points=(*gauge.points, *new)[-MANY_POINTS:], unbroken=unbroken)


def measure(
    gauge: Gauge, tick: Tick, frequency_hz: float, afresh: bool
) -> tuple[Swing, Point | None] | None:
    """The cycle, and the line of its stroke: at no load, and per kN. None until that is known.

    Where time is skipped, points from earlier ticks will do if the newest lies on their line,
    unless the cycle is wanted `afresh`.
    """
    signals = tick.signals
    if (achieved := signals.achieved_kn) is None:
        return None
    peak_kn, trough_kn = achieved
    spans = {name: span for name, span in signals.spans().items() if name != STROKE}
    swing = Swing(tick.cycles, peak_kn, trough_kn, channels=spans)
    if signals.stroke_wave_mm is not None:
        points = np.stack([signals.stroke_wave_mm, signals.meter.window_kn], axis=1)
        points = points[np.isfinite(points).all(axis=1)] - (0.0, signals.zero_kn or 0.0)
        loop = points[-math.ceil(signals.meter.rate_hz / frequency_hz) - 1 :]
    elif gauge.points:
        loop = points = np.array(gauge.points[-max(1 if afresh else FEW_POINTS, gauge.unbroken) :])
    else:
        return swing, None
    if len(points) < FEW_POINTS or np.ptp(points[:, 1]) < LEAST_SPREAD * (peak_kn - trough_kn):
        return None
    polled = STROKE not in signals.channels
    line = _line(points, peak_kn - trough_kn, polled)
    if line is None and polled and len(points) >= CHANGING_POINTS:
        # A specimen that is giving way changes faster than the points gather.
        line = _line(loop := _as_of_now(points[-CHANGING_POINTS:]), peak_kn - trough_kn, polled)
    if line is None:
        # A channel's points are all in at once. If they make no line, it follows nothing.
        return None if polled and np.ptp(points[:, 0]) else (swing, None)
    rest_mm, mm_per_kn = line
    sign = math.copysign(1.0, mm_per_kn)
    return replace(
        swing,
        peak_mm=sign * (rest_mm + mm_per_kn * peak_kn),
        trough_mm=sign * (rest_mm + mm_per_kn * trough_kn),
        loop=tuple((sign * mm, kn) for mm, kn in loop.tolist()),
    ), line


def _as_of_now(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """As if each had been read with the last, where the line shifts and tilts at a steady pace."""
    mm, kn = points.T
    age = np.arange(len(points))[::-1]
    causes = np.column_stack([age, age * kn, kn, np.ones(len(points))])
    effects = np.linalg.lstsq(causes, mm, rcond=None)[0]
    return np.column_stack([mm - causes[:, :2] @ effects[:2], kn])


def _line(points: NDArray[np.float64], range_kn: float, polled: bool) -> Point | None:
    if np.ptp(points, axis=0).min() < STILL:
        return None
    mean = points.mean(axis=0)
    (mm_variance, covariance), (_, kn_variance) = (points - mean).T @ (points - mean) / len(points)
    correlation = abs(covariance) / math.sqrt(mm_variance * kn_variance)
    scatter_share = math.sqrt(max(0.0, 1 - correlation**2) * kn_variance) / range_kn
    if not (
        scatter_share <= STRAIGHT_SHARE
        or (len(points) >= MORE_POINTS and correlation >= CORRELATION)
        or (len(points) >= MANY_POINTS if polled else correlation >= LEAST_CORRELATION)
    ):
        return None
    mm_per_kn = math.copysign(math.sqrt(mm_variance / kn_variance), covariance)
    return float(mean[0] - mm_per_kn * mean[1]), mm_per_kn


def changing_by_cycle(before: Change | None, now: Change) -> float:
    """When the specimen will have changed by a step, if it goes on as it did."""
    if before is None:
        return math.inf
    steps = max(
        abs((now.loss_percent or 0.0) - (before.loss_percent or 0.0)) / STEP_PERCENT,
        abs((now.extra_stroke_mm or 0.0) - (before.extra_stroke_mm or 0.0)) / STEP_MM,
    )
    cycle = now.swing.cycle
    if steps < 0.1:
        return math.inf
    return cycle + max((cycle - before.swing.cycle) / steps, FINEST_SHARE * cycle)
