"""Constant-amplitude tests of welds, as calibration sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig.welds import rupp
from rig.welds.rupp import Array
from rig.welds.sn import Factors

MAX_COUPONS = 5_000


class Coupon(NamedTuple):
    """`peak_loads` are Rupp's five on one weld. Unless it `broke`, its life exceeds `cycles`."""

    d_mm: float
    t1_mm: float
    t2_mm: float
    peak_loads: tuple[float, ...]
    load_ratio: float
    cycles: float
    broke: bool


@dataclass(frozen=True, eq=False)
class Coupons:
    """The same, in columns."""

    d_mm: Array
    t1_mm: Array
    t2_mm: Array
    peak_loads: Array
    load_ratio: Array
    cycles: Array
    broke: NDArray[np.bool_]

    @classmethod
    def of(cls, coupons: Sequence[Coupon]) -> "Coupons":
        return cls(*(np.array(column) for column in zip(*coupons, strict=True)))

    def where(self, chosen: NDArray[np.bool_]) -> "Coupons":
        return Coupons(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def joints(self) -> NDArray[np.intp]:
        """A number for each coupon, shared by those of the same diameter and thicknesses."""
        sizes = np.column_stack([self.d_mm, self.t1_mm, self.t2_mm])
        return np.unique(sizes, axis=0, return_inverse=True)[1].ravel()

    def stress_cycles(self, factors: Factors) -> tuple[Array, Array]:
        """The range and the mean in MPa: a row per coupon, a column per angle of both sheets."""
        loads = np.array([self.peak_loads, self.peak_loads * self.load_ratio[:, None]])
        loads_2 = rupp.loads_on_sheet_2(loads, self.t1_mm, self.t2_mm)
        sheet_1 = rupp.sheet_stress(loads, self.d_mm, self.t1_mm, factors)
        sheet_2 = rupp.sheet_stress(loads_2, self.d_mm, self.t2_mm, factors)
        peak, trough = np.concatenate([sheet_1, sheet_2], axis=-1)
        return np.abs(peak - trough), (peak + trough) / 2
