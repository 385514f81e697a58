"""What a machine's log can vouch for. An import and a later reading of it judge a break alike."""

from dataclasses import dataclass

from rig.record.entries import Outcome
from rig.trial.criteria.criterion import Broke

# A fade-in is part of the life, unless it takes more cycles than this.
FADE_IN_CYCLES = 200
# A life may hold this share of cycles at another amplitude.
OFF_SHARE = 0.02
# A failure that is dated less well than this share of the life, and so many cycles, is said to be.
WIDE_SHARE, WIDE_CYCLES = 0.05, 10
# A log that begins after this share of the life cannot show how the specimen changed.
LATE_SHARE = 0.25

# How the reason begins where an overload may have come before any break.
UNDATED_OVERLOAD = "Overloaded at an unknown cycle"


@dataclass(frozen=True)
class Logged:
    off_cycles: int
    """Those at another amplitude, or at none, after which the test went on."""
    first_cycle: int | None
    """The first at which the specimen could be measured, if any."""

    def verdict(self, broke: Broke, target: int) -> tuple[Outcome, str]:
        observed = " ".join(filter(None, (broke.observed, vague_date(broke))))
        if broke.threshold is not None and (late := self.late_start(broke.cycle)):
            return "undecided", f"{observed} {late}"
        if broke.earliest_cycle - self.off_cycles >= target:
            return "runout", f"It outlasted the target of {target:,} cycles. {observed}"
        if broke.latest_cycle > target:
            return "undecided", f"{observed} The log cannot show that it lasted the target."
        if self.off_cycles > max(WIDE_CYCLES, OFF_SHARE * broke.cycle):
            off = f"But about {self.off_cycles:,} cycles were not at its load."
            return "undecided", f"{observed} {off}"
        return "failure", observed

    def late_start(self, life: int, share: float = LATE_SHARE) -> str | None:
        """A sentence, if the measurements begin after this share of the life."""
        if self.first_cycle is None or self.first_cycle <= max(FADE_IN_CYCLES, share * life):
            return None
        return (
            f"The first cycle that could be measured is {self.first_cycle:,}, "
            "so any change in the specimen before it went unseen."
        )


def vague_date(broke: Broke) -> str | None:
    """A sentence, if the break lies in a long gap of the log."""
    if broke.latest_cycle - broke.earliest_cycle <= max(WIDE_CYCLES, WIDE_SHARE * broke.cycle):
        return None
    return (
        f"The log shows only that it failed between cycles {broke.earliest_cycle:,} "
        f"and {broke.latest_cycle:,}."
    )
