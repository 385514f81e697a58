"""What one look makes of a line."""

from dataclasses import dataclass
from typing import NamedTuple

from vision.detectors.lines.growth import Track
from vision.detectors.lines.known import Checked
from vision.detectors.lines.line import Line
from vision.detectors.lines.shapes import Root


class Followed(NamedTuple):
    """A line of this look, with its past."""

    line: Line
    track: Track
    # Whether it opens under load. None if that was not measured.
    opens: bool | None


@dataclass(frozen=True)
class Found:
    """A crack, and the welds at which it starts."""

    checked: Checked
    roots: tuple[Root, ...]
    opens: bool = False
    # It seems to run on into its neighbour's, though they cannot have met yet.
    bridged: bool = False

    @property
    def line(self) -> Line:
        return self.checked.line
