"""Holds a recording to the rule of a live test: past an overload, a life says nothing."""

from dataclasses import dataclass

import numpy as np

from rig.campaign.logged import UNDATED_OVERLOAD
from rig.importing.survey import Cut, Survey
from rig.plan.file import Limits
from rig.tables.recordings.block import CYCLE, LOAD
from rig.tables.recordings.cycles import Cycles
from rig.tables.recordings.recording import Recording

# A fracture recoils into compression, which a log may show this many cycles before the break.
RECOIL_CYCLES = 2


@dataclass
class Overloads:
    """The first cycle that went beyond the peak, and the first that went beyond the trough."""

    survey: Survey
    limits: Limits
    over: Cut | None = None
    under: Cut | None = None

    def take(self, cycles: Cycles) -> None:
        sign, (peak_kn, trough_kn) = self.survey.load_sign, self.survey.intended_kn
        least_kn, most_kn = self.limits.bounds_kn(peak_kn, trough_kn)
        loads_kn = sign * np.stack([cycles.highs[:, LOAD], cycles.lows[:, LOAD]])
        peaks_kn, troughs_kn = loads_kn.max(axis=0), loads_kn.min(axis=0)

        def cut(what: str, row: int, load_kn: float, usual: str, usual_kn: float) -> Cut:
            cycle = int(cycles.highs[row, CYCLE])
            return Cut(
                cycle - 1,
                f"{what} at cycle {cycle:,}: {sign * load_kn:.4g} kN, "
                f"where the {usual} is {sign * usual_kn:.4g} kN.",
            )

        if not self.over and (rows := np.flatnonzero(peaks_kn > most_kn).tolist()):
            self.over = cut("Overloaded", rows[0], peaks_kn[rows[0]], "peak", peak_kn)
        if not self.under and (rows := np.flatnonzero(troughs_kn < least_kn).tolist()):
            what = "Put in compression" if sign > 0 else "Put in tension"
            self.under = cut(what, rows[0], troughs_kn[rows[0]], "trough", trough_kn)

    def first(self, parted_cycle: int | None) -> Cut | None:
        under = self.under
        if (
            under
            and parted_cycle is not None
            and under.last_cycle + RECOIL_CYCLES >= parted_cycle - 1
        ):
            under = None
        return min(filter(None, (self.over, under)), key=lambda x: x.last_cycle, default=None)

    def undated(self, recording: Recording) -> str | None:
        """An overload that only a kind of block with no count of its own has caught."""
        sign, samples = self.survey.load_sign, recording.samples
        _, most_kn = self.limits.bounds_kn(*self.survey.intended_kn)
        read_kn = max(sign * samples.highest[LOAD], sign * samples.lowest[LOAD])
        worst_kn = max(sign * each for each in recording.extremes_kn)
        if read_kn <= most_kn < worst_kn:
            return f"{UNDATED_OVERLOAD}: another block holds {sign * worst_kn:.4g} kN."
        return None
