"""A review in one call, for scripts."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.review.review import Reviewer, as_input_errors
from rig.review.timing import evenly
from vision.detectors.crack_detector import CrackDetector
from vision.media.footage import Footage


def review_footage(
    footage: str | Path, *, welds: int, pitch_mm: float, cycles_per_frame: float
) -> dict[str, Any]:
    """Judge a video or a folder of frames, and return the object that `rig review --json` prints.

    Raises InputError if it cannot be judged.
    """
    amounts = {"welds": welds, "pitch_mm": pitch_mm, "cycles_per_frame": cycles_per_frame}
    for name, amount in amounts.items():
        if not 0 < amount < math.inf:
            raise InputError(f"{name} must be a positive number, not {amount}")
    with as_input_errors():
        reviewer = Reviewer(
            Footage(Path(footage)),
            evenly(cycles_per_frame),
            partial(CrackDetector, welds=welds, pitch_mm=pitch_mm),
        )
        review = reviewer.judge([frame for frame, _ in reviewer.measure()], pitch_mm, pitch_mm)
    review.warnings.extend(reviewer.numbering_warnings())
    return review.as_json()
