"""The failure rule: one crack as long as the failure length, on evidence that agrees."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from rig.trial.cracks.forecast import extrapolate, growth_rate
from rig.trial.cracks.sighting import (
    LENGTH_TOLERANCE_MM,
    Histories,
    Place,
    Reading,
    established_mm,
)

# Readings this close to the failure length, as a share of it, show the growth rate there.
_NEAR = 0.3
_JUMP = 0.8
# Two readings in three are within their tolerance, and nine in ten within this many times as much.
_WIDER = 2.0
# A reading that is rougher than this, as when a tip is on a scratch, must pass the failure length
# by the excess, up to this share of that length.
_SMOOTH_MM = 1.0
_MOST_MARGIN = 0.1


@dataclass(frozen=True)
class Failure:
    cycle: int
    earliest_cycle: int
    latest_cycle: int
    weld: int
    face: str
    # The readings before and after, if they are too far apart to date it between them.
    jump: tuple[Reading, Reading] | None = None


def first_failure(readings: Histories, failure_length_mm: float, gave_way: bool) -> Failure | None:
    """The first failure that the readings prove, if any.

    A reading of the failure length counts when one of the next two confirms it, or when the
    growth before it had foretold it. So no single sighting can cause a failure or undo one.
    A crack that springs from nothing, or leaps far ahead of its own growth, must also go on growing
    unless it opens or the machine felt the specimen give way: a fibre that has landed does neither.
    """
    found = []
    for place, history in readings.items():
        index = _first_proof(history, failure_length_mm, gave_way)
        if index is not None:
            failure = _date(place, history, index, failure_length_mm)
            # Joined cracks pass the length together: name the weld whose own was the longest.
            lead_mm = established_mm(history[:index])
            found.append(((history[index].cycle, failure.cycle, -lead_mm), failure))
    return min(found, key=lambda ranked: ranked[0])[1] if found else None


def _first_proof(history: Sequence[Reading], limit_mm: float, gave_way: bool) -> int | None:
    for index, reading in enumerate(history):
        if reading.length_mm < limit_mm:
            continue
        before, after = history[:index], history[index + 1 :]
        confirming = [later for later in after[:2] if later.length_mm >= limit_mm]
        if not (gave_way or reading.opens) and _only_landed(history, index, limit_mm):
            continue
        if not (gave_way or any(_is_past(later, limit_mm) for later in history[index:])):
            continue
        if confirming:
            if not _came_and_went(before, after, limit_mm):
                # Cracks do not shrink, so a reading far above the next was itself the bad one.
                wild = reading.length_mm > 1.1 * confirming[-1].length_mm
                return history.index(confirming[0], index + 1) if wild else index
        elif len(after) < 2 and _foretold(before, reading, limit_mm):
            return index
    return None


def _is_past(reading: Reading, limit_mm: float) -> bool:
    margin_mm = min(max(reading.tolerance_mm - _SMOOTH_MM, 0), _MOST_MARGIN * limit_mm)
    return reading.length_mm >= limit_mm + margin_mm


def _only_landed(history: Sequence[Reading], index: int, limit_mm: float) -> bool:
    """Whether the long reading at `index` came all at once, and has stayed as it came."""
    start = _arrival(history[: index + 1], limit_mm)
    if start is None:
        return False
    first, *later = history[start:]
    near = [first, *(r for r in later if r.length_mm >= (1 - _NEAR) * limit_mm)]
    # The median stands in for a first reading that was wild.
    first_mm = min(first.length_mm, median(reading.length_mm for reading in near))
    grown = any(
        r.length_mm - first_mm >= max(first.tolerance_mm + r.tolerance_mm, 2 * LENGTH_TOLERANCE_MM)
        for r in later
    )
    most_mm = max((reading.length_mm for reading in later), default=0.0)
    # What was there from the first look may be scratches, however long.
    spans_two_welds = start > 0 and first.shared and min(first.length_mm, most_mm) >= 1.5 * limit_mm
    return not (grown or spans_two_welds)


def _arrival(history: Sequence[Reading], limit_mm: float) -> int | None:
    """Where the long readings that end a history began, unless growth led up to them."""

    def since_below(length_mm: float) -> int:
        return max((at + 1 for at, r in enumerate(history) if r.length_mm < length_mm), default=0)

    near_mm = (1 - _NEAR) * limit_mm
    start = since_below(near_mm)
    due = extrapolate(history[:start], near_mm)
    leapt = all(r.length_mm >= limit_mm - 2 * LENGTH_TOLERANCE_MM for r in history[start:])
    if leapt and due is not None and due > history[start].cycle:
        return start
    start = since_below(_NEAR * limit_mm)
    # A line that was as long before, and was only missed for a look, has not grown either.
    growing = (_NEAR * limit_mm <= r.length_mm < limit_mm for r in history[:start][-3:])
    return None if any(growing) else start


def _came_and_went(before: Sequence[Reading], after: Sequence[Reading], limit_mm: float) -> bool:
    """Cracks neither spring from nothing nor heal. What does both was lying on the specimen."""
    half_mm = limit_mm / 2
    gone = sum(reading.length_mm < half_mm for reading in after)
    return established_mm(before) < half_mm and gone >= max(3, len(after) / 2)


def _foretold(before: Sequence[Reading], reading: Reading, limit_mm: float) -> bool:
    """Whether the readings before this one, on their own, put failure by now."""
    if reading.length_mm - reading.tolerance_mm < limit_mm:
        return False
    # Between looks far apart a crack grows a long way, so only the latest need have been near.
    latest_mm = max((earlier.length_mm for earlier in before[-2:]), default=0.0)
    if latest_mm < (1 - _NEAR) * limit_mm or established_mm(before) < limit_mm / 2:
        return False
    due = extrapolate(before, limit_mm + LENGTH_TOLERANCE_MM / 2)
    return due is not None and due <= reading.cycle and reading.length_mm < (1 + _NEAR) * limit_mm


def _date(place: Place, history: Sequence[Reading], index: int, limit_mm: float) -> Failure:
    """Interpolate between the readings on either side of the failure length."""
    first_long = history[index]
    short = _credible(history[:index], limit_mm)
    long = [reading for reading in history[index : index + 3] if reading.length_mm >= limit_mm]
    last_short = short[-1].cycle if short else 0
    pairs = [
        (low, high)
        for low in short[-3:]
        for high in long[:2]
        if low.cycle < high.cycle
        and low.length_mm >= (1 - _NEAR) * limit_mm
        and high.length_mm <= (1 + _NEAR) * limit_mm
    ]
    if not pairs and short and short[-1].cycle < first_long.cycle:
        # Looks far apart still bracket a steady growth, unless the later one spans two welds.
        steady = short[-1].length_mm > 0.4 * limit_mm and first_long.length_mm < 1.5 * limit_mm
        pairs = [(short[-1], first_long)] if steady else []
    # A length far beyond what its own growth foretold is two cracks that have joined.
    nearly_due = extrapolate(short, _JUMP * first_long.length_mm)
    if not pairs or (nearly_due is not None and nearly_due > first_long.cycle):
        # The crack jumped, as when two join, or grew unseen. Only the bracket is known.
        due = extrapolate(short, limit_mm)
        cycle = (last_short + first_long.cycle) / 2
        if due is not None and due >= last_short:
            cycle = min(due, first_long.cycle)
        since = max((r.cycle for r in short if _clears(r, limit_mm)), default=0)
        # Tips can seem to meet a little before they do, or a little after.
        slack = _cycles_to_grow(short, _WIDER * LENGTH_TOLERANCE_MM)
        dates = cycle, max(min(since, cycle - slack), 0), max(first_long.cycle, cycle + slack)
        likeliest, earliest, latest = map(round, dates)
        jump = (short[-1], first_long) if short else None
        return Failure(likeliest, earliest, latest, place.weld, place.face, jump)

    cycle = median(
        low.cycle + math.log(limit_mm / low.length_mm) / growth_rate(low, high)
        for low, high in pairs
    )
    surely_long = [r.cycle for r in long if _clears(r, limit_mm)]
    cycle = min(cycle, long[-1].cycle, *surely_long)
    tolerance_mm = max(pairs[0][1].tolerance_mm, median(r.tolerance_mm for p in pairs for r in p))
    doubt = _WIDER * tolerance_mm / limit_mm / median(growth_rate(*pair) for pair in pairs)
    # The longer nobody looked, the more the shape of the growth curve is a guess.
    doubt = max(doubt, (first_long.cycle - last_short) / 5)
    surely_short = [r.cycle for r in short if _clears(r, limit_mm) and r.cycle <= cycle]
    earliest = round(min(cycle, max([0, cycle - doubt, *surely_short])))
    latest = round(min([cycle + doubt, *surely_long]))
    return Failure(round(cycle), earliest, latest, place.weld, place.face)


def _cycles_to_grow(history: Sequence[Reading], more_mm: float) -> float:
    """How long a crack would now take to grow by this much; 0 if it is not growing."""
    now_mm = established_mm(history)
    if not now_mm:
        return 0.0
    now, then = extrapolate(history, now_mm), extrapolate(history, now_mm + more_mm)
    return 0.0 if now is None or then is None else then - now


def _clears(reading: Reading, limit_mm: float) -> bool:
    """Whether a reading is surely on its own side of the limit."""
    return abs(reading.length_mm - limit_mm) > _WIDER * reading.tolerance_mm


def _credible(history: Sequence[Reading], limit_mm: float) -> list[Reading]:
    """The readings short of failure, less those in which a known crack seems to have shrunk."""
    kept: list[Reading] = []
    for reading in history:
        if established_mm(kept) - LENGTH_TOLERANCE_MM <= reading.length_mm < limit_mm:
            kept.append(reading)
    return kept
