"""How each lot, welding schedule or coupon type lies against a curve that was fitted to all."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rig.welds.calibration import Calibration

_CHANCE = 0.01
# A smaller difference in life is not worth a second curve, however sure it is.
_NOTABLE = 1.25


class Group(NamedTuple):
    """`life_ratio` is the geometric mean of its failures' lives over the curve's, if it has any."""

    by: str
    value: str
    tests: int
    failures: int
    life_ratio: float | None


def compare_groups(
    found: Calibration, labels: Sequence[Mapping[str, str]]
) -> tuple[list[Group], list[str]]:
    """The groups of each label that varies among the tests, and a warning where they differ."""
    misses = np.log10(found.coupons.cycles / found.predicted_cycles)
    groups, warnings = [], []
    for by, values in _varying(labels):
        samples = {v: misses[(values == v) & found.coupons.broke] for v in dict.fromkeys(values)}
        ratios = {v: float(10 ** own.mean()) for v, own in samples.items() if len(own)}
        groups += [
            Group(by, str(v), int(np.sum(values == v)), len(own), ratios.get(v))
            for v, own in samples.items()
        ]
        if len(ratios) < 2 or found.coupons.broke.sum() <= len(ratios):
            continue
        best, worst = max(ratios, key=ratios.__getitem__), min(ratios, key=ratios.__getitem__)
        factor = ratios[best] / ratios[worst]
        if factor > _NOTABLE and _differ([samples[v] for v in ratios]):
            warnings.append(
                f"One curve does not suit every {by.replace('_', ' ')}: at the same stress, "
                f"'{best}' lasts {factor:.1f} times as long as '{worst}'. Calibrate them apart, "
                "or fit more factors."
            )
    return groups, warnings


def _differ(samples: Sequence[np.ndarray]) -> bool:
    """Whether their means are further apart than chance would put them."""
    from scipy.stats import f_oneway  # It is slow to import, and most tests have one lot.

    return bool(f_oneway(*samples).pvalue < _CHANCE)


def _varying(labels: Sequence[Mapping[str, str]]) -> Iterator[tuple[str, np.ndarray]]:
    for by in dict.fromkeys(key for label in labels for key in label):
        values = [label.get(by) or "not given" for label in labels]
        if len(set(values)) > 1:
            yield by, np.array(values)
