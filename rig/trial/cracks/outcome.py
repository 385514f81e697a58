"""Why readings that prove no failure may still not prove a weld intact."""

from collections.abc import Sequence

from rig.trial.cracks.forecast import extrapolate
from rig.trial.cracks.sighting import Reading, established_mm

# Cracks do not heal, so one that reads less than this share of its length was not wholly seen.
_SHRUNK = 0.85
# A tolerance this wide means that a tip has faded out or is fouled. It is then a guess too, and
# is widened by as much again.
_ROUGH_MM = 2.5


def weld_doubt(
    weld: str, history: Sequence[Reading], end: int, failure_length_mm: float
) -> str | None:
    """The reason that this weld cannot be called intact at cycle `end`, if there is one."""
    # The first reading is of the reference, which proves nothing about what came after.
    if len(history) < 2:
        return f"{weld} was never seen after the first frame"
    last = history[-1]
    if last.cycle < end:
        return f"{weld} could not be measured after cycle {last.cycle:,}"
    if last.length_mm >= failure_length_mm:
        return (
            f"the crack at {weld} reads {last.length_mm:.1f} mm at cycle "
            f"{last.cycle:,}, but no other frame confirms it, or shows it growing"
        )
    reach_mm = last.tolerance_mm + _ROUGH_MM * (last.tolerance_mm > _ROUGH_MM)
    if last.length_mm + reach_mm > failure_length_mm:
        return (
            f"the crack at {weld} reads {last.length_mm:.1f} mm, give or take "
            f"{reach_mm:.1f} mm, so it may be of the failure length"
        )
    known_mm = established_mm(history)
    if known_mm > failure_length_mm / 2:
        if last.length_mm + reach_mm < _SHRUNK * known_mm:
            return f"the crack at {weld} read {known_mm:.1f} mm, but now {last.length_mm:.1f} mm"
        due = extrapolate(history, failure_length_mm - min(last.tolerance_mm, known_mm / 10))
        if due is not None and due <= end:
            return f"{weld} was due to fail by the last frame, and a tip may be too faint to see"
    return None
