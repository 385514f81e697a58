"""The worst loads that the specimen is known to have had, and the gaps in which none was read."""

import math
from dataclasses import dataclass, field, replace

from rig.record import entries as e
from rig.trial.drives.drive import Standing
from rig.trial.setup import Setup
from rig.trial.tick import Tick

# So many gaps are each recorded as they end.
PROMPT_GAPS = 10


@dataclass(frozen=True)
class Gaps:
    count: int = 0
    seconds: float = 0.0

    def plus(self, seconds: float, count: int) -> "Gaps":
        return Gaps(self.count + count, self.seconds + seconds)


@dataclass(frozen=True)
class Exposure:
    extremes: e.Extremes | None = None
    uncovered: Gaps = field(default_factory=Gaps)
    """Those that no other sensor covered."""
    unrecorded: e.Unseen | None = None
    silent_s: float = 0.0
    """The length so far of a gap that began under load, and has not ended."""
    owned_s: float = 0.0
    """The part of that gap which is in the record already."""
    peaks_lapsed_s: float = -math.inf
    """When the controller last gave a status with no peak readings."""
    recorded: int = 0
    recorded_s: float = -math.inf


def sense(exposure: Exposure, standing: Standing, mounted: bool, tick: Tick) -> Exposure:
    exposure, signals = _widen(exposure, mounted, tick), tick.signals
    if any(status.extremes_kn is None for status in tick.seen.controller.news):
        exposure = replace(exposure, peaks_lapsed_s=tick.now_s)
    if exposure.silent_s or standing in (Standing.LOADED, Standing.CYCLING):
        if signals.gap_s:
            exposure = _end_gap(exposure, signals.gap_s, tick)
        deaf = not signals.fresh or tick.seen.load_error
        silent_s = tick.now_s - signals.meter.heard_s if deaf else 0.0
        if silent_s != exposure.silent_s:
            exposure = replace(exposure, silent_s=silent_s)
    return _record_gaps(exposure, tick)


def _widen(exposure: Exposure, mounted: bool, tick: Tick) -> Exposure:
    """Once both ends are gripped, the controller's readings count too. They go on through a gap."""
    signals = tick.signals
    loads_kn = [*(signals.span_kn or ())]
    for status in tick.seen.controller.news if mounted else ():
        loads_kn += status.extremes_kn or ([] if status.force_kn is None else [status.force_kn])
    known = exposure.extremes or e.Extremes(specimen=tick.setup.number, min_kn=0.0, max_kn=0.0)
    # `min` and `max` pass over a NaN that does not come first.
    low_kn, high_kn = min([known.min_kn, *loads_kn]), max([known.max_kn, *loads_kn])
    if (low_kn, high_kn) != (known.min_kn, known.max_kn) or signals.over_range:
        over_range = known.over_range or signals.over_range
        wider = {"min_kn": low_kn, "max_kn": high_kn, "over_range": over_range}
        known = known.model_copy(update=wider)
    return exposure if known is exposure.extremes else replace(exposure, extremes=known)


def sum_up(exposure: Exposure, tick: Tick) -> Exposure:
    """Record every gap so far, with what has passed of one that has not ended."""
    exposure = _record_gaps(exposure, tick, at_once=True)
    if exposure.silent_s <= exposure.owned_s:
        return exposure
    exposure, part = _take_part(exposure, exposure.silent_s, tick)
    tick.record(part)
    return replace(exposure, owned_s=exposure.silent_s)


def _take_part(exposure: Exposure, seconds: float, tick: Tick) -> tuple[Exposure, e.Unseen]:
    """What the record still lacks of a gap that has lasted so long."""
    controller = tick.seen.controller
    has_peaks = not controller.error and bool(controller.value and controller.value.extremes_kn)
    part = e.Unseen(
        specimen=tick.setup.number,
        what="load",
        cycle=tick.cycles,
        gaps=0 if exposure.owned_s else 1,
        seconds=max(0.0, seconds - exposure.owned_s),
        covered=has_peaks and exposure.peaks_lapsed_s < tick.now_s - seconds,
    )
    if not part.covered:
        exposure = replace(exposure, uncovered=exposure.uncovered.plus(part.seconds, part.gaps))
    return exposure, part


def _end_gap(exposure: Exposure, seconds: float, tick: Tick) -> Exposure:
    exposure, gap = _take_part(exposure, seconds, tick)
    if exposure.owned_s:
        _tell(gap, seconds, tick)
        return replace(exposure, owned_s=0.0)
    if waiting := exposure.unrecorded:
        summed = {"gaps": waiting.gaps + 1, "seconds": waiting.seconds + seconds}
        gap = waiting.model_copy(update=summed | {"covered": waiting.covered and gap.covered})
    return replace(exposure, unrecorded=gap)


def _record_gaps(exposure: Exposure, tick: Tick, at_once: bool = False) -> Exposure:
    """A link that stutters all night has its gaps summed over ever longer stretches."""
    gap, wait_s = exposure.unrecorded, max(0, exposure.recorded - PROMPT_GAPS) ** 2
    if gap is None or not (at_once or tick.now_s - exposure.recorded_s >= wait_s):
        return exposure
    _tell(gap, gap.seconds, tick)
    return replace(exposure, unrecorded=None, recorded=exposure.recorded + 1, recorded_s=tick.now_s)


def _tell(gap: e.Unseen, whole_s: float, tick: Tick) -> None:
    lost = f"The load cell sent nothing for {whole_s:.2f} s"
    lost += f", in {gap.gaps} gaps." if gap.gaps > 1 else "."
    tick.record(gap)
    if gap.covered:
        tick.note("info", f"{lost} The controller's peak readings cover it.", "load_cell_silent")
    else:
        tick.note("warning", f"{lost} Nothing else recorded the peaks.", "load_cell_silent")


def damage(exposure: Exposure, setup: Setup) -> str | None:
    """Why this specimen's life no longer says anything about its load."""
    if (extremes := exposure.extremes) is None:
        return None
    trough_kn = setup.loading.trough_kn
    least_kn, most_kn = setup.limits.bounds_kn(setup.peak_kn, trough_kn)
    if extremes.max_kn > min(most_kn, setup.max_load_kn):
        return f"Overloaded: {extremes.max_kn:.3f} kN, where the peak is {setup.peak_kn:.3f} kN."
    if extremes.min_kn < least_kn:
        planned = f", where the trough is {trough_kn:.3f} kN" * (trough_kn < 0)
        return f"Put in compression: {extremes.min_kn:.3f} kN{planned}."
    if extremes.over_range:
        return "The load cell went over its range, so the load is unknown."
    return None
