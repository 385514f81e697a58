"""Corrects a servo's amplitude error: slowly, from below, and within a hard bound."""

from dataclasses import dataclass

from rig.plan.loading import Block
from rig.trial.drives.segment import Segment
from rig.trial.setup import Setup
from rig.trial.tick import Tick

MAX_STEP = 0.01
SETTLED = 0.002
SEGMENT_CYCLES = 250
STIFFNESS_LOSS_PERCENT = 10.0


@dataclass(frozen=True)
class Trim:
    gain: float = 1.0
    seeking: bool = False
    frozen: bool = False


def first_trim(setup: Setup, stored_gain: float | None) -> Trim:
    """It starts lowest, so that a servo which overshoots is met on the way up."""
    bound = setup.trim_percent / 100
    return Trim(stored_gain or 1 - bound, seeking=bound > 0)


def next_gain(gain: float, achieved_share: float, bound: float) -> float:
    """`achieved_share` is the measured amplitude over the wanted one, under `gain`."""
    if abs(achieved_share - 1) <= SETTLED:
        return gain
    step = min(max(gain / achieved_share - gain, -MAX_STEP), MAX_STEP)
    return min(max(gain + step, 1 - bound), 1 + bound)


def most_gain(block: Block, setup: Setup) -> float:
    """No gain may take the peak over the limit, or the trough into forbidden compression."""
    least_kn = -setup.max_compression_kn if block.trough_kn < 0 else 0.0
    return min(setup.max_load_kn - block.mean_kn, block.mean_kn - least_kn) / block.amplitude_kn


def disagreement_kn(segment: Segment, block: Block, setup: Setup) -> float:
    """How far the load cell's mean is from the controller's, or zero within the tolerance.

    The controller holds the mean by its own sensor, so if they differ then one has drifted.
    """
    off_kn = (segment.peak_kn + segment.trough_kn) / 2 - block.mean_kn
    allowed_kn = max(block.mean_kn, block.amplitude_kn) * setup.limits.tolerance_percent / 100
    return off_kn if segment.measured_cycles and abs(off_kn) > allowed_kn else 0.0


def retrim(trim: Trim, segment: Segment, block: Block, tick: Tick) -> Trim:
    setup = tick.setup
    if not setup.trim_percent or trim.frozen or not segment.measured_cycles:
        return trim
    if disagreement_kn(segment, block, setup):
        return _freeze(trim, tick, "the load cell and the controller disagree about the mean load")
    if tick.stiffness_loss_percent > STIFFNESS_LOSS_PERCENT:
        return _freeze(trim, tick, "the specimen is losing stiffness")
    share = (segment.peak_kn - segment.trough_kn) / block.range_kn
    gain = min(next_gain(trim.gain, share, setup.trim_percent / 100), most_gain(block, setup))
    return Trim(gain, seeking=gain != trim.gain)


def _freeze(trim: Trim, tick: Tick, cause: str) -> Trim:
    """A trim that never settled has learnt nothing, and the plain command is the best guess."""
    gain = 1.0 if trim.seeking and tick.cycles < 20 * SEGMENT_CYCLES else trim.gain
    tick.note("warning", f"The trim is frozen at a gain of {gain:.3f}: {cause}.")
    return Trim(gain, frozen=True)
