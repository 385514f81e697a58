"""Each weld's share of the load, from the size of the stress field round it.

Like welds have fields of one shape, each in proportion to its weld's load. The shape is not
assumed. It is whatever the welds' patches of the map have in common, so it also weighs each pixel
by how much it has to tell.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from rig.errors import InputError
from rig.welds.thermal.lock_in import Array, Frames, Swing, lock_in, seen_hz

TOLERANCE = 0.05  # of an equal share: loading within this is even
FALSE_ALARMS = 0.01
LEAST_PITCH_PX = 3
LEAST_SHARE = 1e-4  # noise can put an idle weld below zero, which no prediction would accept
# In pitches. Close to a weld its neighbours matter least, and further out there is more to average.
_REACHES = (0.12, 0.17, 0.25, 0.4, 0.7)
_BLUR = 0.05
_PRECISE = 0.015  # a standard error, as a part of an equal share
_SAMPLES = 24  # across a patch, at most
_CLEAR_OF_NOISE = 1.5
_LEAST_CONTRAST = 0.05
_MOST_MISFIT = 0.2
_DOMINANT = 3.0  # times the power of the welds' own spacing, and of noise


@dataclass(frozen=True, eq=False)
class Sharing:
    """The welds go from left to right. Pixels are counted from 0 at the top left one's centre."""

    shares: Array
    standard_errors: Array
    columns_px: Array
    row_px: float
    pitch_px: float
    swing: Swing
    warnings: tuple[str, ...]

    @property
    def uneven(self) -> bool:
        """Whether some weld is off an equal share by more than the tolerance, and beyond chance."""
        welds = len(self.shares)
        beyond_chance = NormalDist().inv_cdf(1 - FALSE_ALARMS / 2 / welds) * self.standard_errors
        off = np.abs(self.shares - 1 / welds)
        return bool((off > np.maximum(TOLERANCE / welds, beyond_chance)).any())


class _Fit(NamedTuple):
    """Each weld's size of one common field, in the map and then in each map of noise."""

    sizes: Array
    noise: Array
    misfit: float

    @property
    def shares(self) -> Array:
        shares = np.maximum(self.sizes / self.sizes.sum(), LEAST_SHARE)
        return np.asarray(shares / shares.sum())

    @property
    def errors(self) -> Array:
        scatter = self.noise - self.shares * self.noise.sum(axis=1, keepdims=True)
        return np.asarray(np.sqrt(np.mean(scatter**2, axis=0)) / self.sizes.sum())

    @property
    def relative_error(self) -> float:
        """The mean standard error, as a part of an equal share."""
        return float(self.errors.sum())


def measure_shares(
    frames: Frames,
    welds: int,
    fps: float,
    frequency_hz: float,
    columns_px: Sequence[float] | None = None,
    row_px: float | None = None,
) -> Sharing:
    """The row of welds fills the width evenly, unless `columns_px` says where each is."""
    centres, pitch_px = _places(frames.shape, welds, columns_px, row_px)
    swing = lock_in(frames, fps, frequency_hz, max(round(pitch_px / 4), 1))
    maps = np.concatenate([swing.amplitude[None], swing.noise])
    strips, rows_px = _strips(maps, centres, pitch_px)
    if row_px is None:
        row_px = _row_of_welds(strips[0], rows_px, pitch_px)
    down = (rows_px - row_px) / pitch_px
    fit, warnings = _fit_fields(strips, down), []
    repeats = _repeats(strips, down) if fit else welds
    if fit is None:
        fit = _fit(strips.mean(axis=(2, 3))[..., None])
        warnings.append(
            "No field stands out round the welds, so each share is the mean signal of a whole "
            "strip. That understates any difference: check --welds, the positions and the focus."
        )
    if fit is None:
        raise InputError(
            f"nothing swings at {frequency_hz:g} Hz more than noise does; the clearest rhythm in "
            f"it is {swing.clearest_hz:.4g} Hz. Check --fps, --frequency-hz and --welds, "
            "or film for longer"
        )
    warnings += _warnings(fit, fps, frequency_hz)
    if repeats > welds:
        warnings.append(
            f"The map's pattern repeats {repeats} times along the row, so the film may show more "
            f"welds than the {welds} given. Check --welds and the positions on the map."
        )
    return Sharing(fit.shares, fit.errors, centres, row_px, pitch_px, swing, tuple(warnings))


def _places(
    shape: tuple[int, ...], welds: int, columns_px: Sequence[float] | None, row_px: float | None
) -> tuple[Array, float]:
    """The welds' columns, and the width that each of them can have to itself."""
    _, rows, columns = shape
    if row_px is not None and not 0 <= row_px <= rows - 1:
        raise InputError(f"row {row_px:g} is outside its frames, which have {rows} rows")
    if columns_px is None:
        centres = (np.arange(welds) + 0.5) * columns / welds - 0.5
    else:
        centres = np.sort(np.array(columns_px, dtype=float))
    if len(centres) != welds:
        raise InputError(f"{len(centres)} positions are given for {welds} welds")
    if not 0 <= centres[0] <= centres[-1] <= columns - 1:
        raise InputError(f"a weld lies outside its frames, which have {columns} columns")
    pitch_px = float(min(*np.diff(centres), 2 * centres[0] + 1, 2 * (columns - centres[-1]) - 1))
    if pitch_px < LEAST_PITCH_PX:
        raise InputError(
            f"a weld has only {pitch_px:.1f} pixels of width to itself, and needs {LEAST_PITCH_PX}"
        )
    return centres, pitch_px


def _strips(maps: Array, centres: Array, pitch_px: float) -> tuple[Array, Array]:
    """By map, weld, row and column: a strip round each weld, all on one grid. Also its rows."""
    _, rows, columns = maps.shape
    samples = min(round(pitch_px), _SAMPLES)
    row_edges = np.linspace(0, rows, max(round(rows * samples / pitch_px), 1) + 1)
    down = _averaging(row_edges, rows) @ maps
    edges = centres[:, None] + 0.5 + pitch_px * np.linspace(-0.5, 0.5, samples + 1)
    strips = np.stack([down @ _averaging(own, columns).T for own in edges], axis=1)
    blurred = gaussian_filter(strips, _BLUR * samples, axes=(2, 3))
    return blurred, (row_edges[1:] + row_edges[:-1]) / 2 - 0.5


def _averaging(edges: Array, pixels: int) -> Array:
    """What each pixel weighs in the mean between one edge and the next."""
    covered = np.diff(np.clip(edges[:, None] - np.arange(pixels), 0, 1), axis=0)
    return np.asarray(covered / covered.sum(axis=1, keepdims=True))


def _row_of_welds(strips: Array, rows_px: Array, pitch_px: float) -> float:
    """Where all strips vary most from side to side. A sheet's edge or a grip's does not."""
    variances = gaussian_filter(strips.var(axis=2), _REACHES[2] * strips.shape[2], axes=1)
    return float(rows_px[np.sqrt(variances).sum(axis=0).argmax()])


def _repeats(strips: Array, down: Array) -> int:
    """How often the pattern repeats along the row: once a strip, unless it clearly differs.

    Strips that each hold two welds are as alike as strips that hold one, so no fit can tell.
    """
    maps, welds, rows, _ = strips.shape
    side_by_side = strips.swapaxes(1, 2).reshape(maps, rows, -1)
    near_row = np.exp(-((down / _REACHES[2]) ** 2))
    power = near_row @ np.abs(np.fft.rfft(side_by_side)) ** 2
    # Fewer welds than were given are looked for too, or their overtone would pass for more.
    fewest = welds // 2 + 1
    best = fewest + int(power[0, fewest:].argmax())
    clear = power[0, best] > _DOMINANT * max(power[0, welds], power[1:, fewest:].max())
    return best if clear else int(welds)


def _fit_fields(strips: Array, down: Array) -> _Fit | None:
    """Fit what stands out from each weld's surroundings, as close to it as noise allows.

    `down` is each row's distance from the welds, in pitches. An even glow drops out, whether it is
    the room's or the sheet's own.
    """
    across = np.linspace(-0.5, 0.5, 2 * strips.shape[3] + 1)[1::2]
    fits = []
    for reach in _REACHES:
        taper = np.exp(-((np.hypot(down[:, None], across) / reach) ** 2) / 2).ravel()
        patches = strips.reshape(*strips.shape[:2], -1)
        levels = patches @ taper / taper.sum()
        fit = _fit(np.sqrt(taper / taper.sum()) * (patches - levels[..., None]))
        if fit and fit.sizes.sum() > _LEAST_CONTRAST * np.abs(levels[0].sum()):
            fits.append(fit)
    return min(fits, key=lambda fit: max(fit.relative_error, _PRECISE), default=None)


def _fit(patches: Array) -> _Fit | None:
    """From a patch for each map and weld. None if noise could have made it.

    Noise adds alike to every weld's energy, so it does not turn the first singular vector.
    """
    signal, noise = patches[0], patches[1:]
    sizes, strengths, shapes = np.linalg.svd(signal, full_matrices=False)
    chance = np.linalg.svdvals(noise)
    if strengths[0] <= _CLEAR_OF_NOISE * chance[:, 0].max():
        return None
    shape = shapes[0] * np.copysign(1, sizes[:, 0].sum())
    left_over = np.sum(strengths[1:] ** 2) - np.sum(chance**2, axis=1).max()
    return _Fit(signal @ shape, noise @ shape, np.sqrt(max(left_over, 0)) / strengths[0])


def _warnings(fit: _Fit, fps: float, frequency_hz: float) -> Iterator[str]:
    if fit.misfit > _MOST_MISFIT or (fit.sizes < -4 * fit.noise.std(axis=0)).any():
        yield (
            "The welds' fields differ in shape, so their shares are doubtful. Check the number of "
            "welds and their positions on the map; a cracked weld can do this too."
        )
    if (doubt := 2 * fit.relative_error) > TOLERANCE:
        yield (
            f"Noise leaves each share uncertain by about {100 * doubt:.0f} % of an equal one, so "
            "a smaller unevenness may go unseen. Four times the frames would halve that."
        )
    if seen_hz(frequency_hz, fps) != frequency_hz:
        yield (
            "The camera takes fewer than two frames a cycle. That works only if each exposure is "
            "much shorter than a cycle."
        )
