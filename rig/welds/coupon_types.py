"""The loads that each standard coupon puts on its weld."""

from typing import Literal

CouponType = Literal["lap-shear", "cross-tension", "coach-peel"]


def weld_loads(
    coupon: CouponType, force_n: float, t1_mm: float, t2_mm: float, arm_mm: float = 0.0
) -> tuple[float, ...]:
    """Rupp's five loads, by statics, from the force that the grips put on one weld.

    A coach-peel coupon is pulled along a line `arm_mm` from the weld's centre. Its weld is given
    that whole moment, as between pinned grips.
    """
    if coupon == "lap-shear":
        # The sheets share the moment of their offset equally, and nothing pulls them apart.
        return (force_n, 0.0, 0.0, 0.0, force_n * (t1_mm + t2_mm) / 4)
    return (0.0, 0.0, force_n, 0.0, force_n * arm_mm if coupon == "coach-peel" else 0.0)
