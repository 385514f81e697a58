"""What a person can ask of a campaign, from the terminal or the dashboard."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, PositiveFloat, PositiveInt, StringConstraints

from rig.record.entries import FailureMode, Step
from rig.section import Section

MAX_PHOTO_BYTES = 20_000_000

_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]*$"
Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100, pattern=_PRINTABLE)
]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


class Confirm(Section):
    """Answers one prompt, and is refused if the rig is not showing that prompt."""

    kind: Literal["confirm"] = "confirm"
    step: Step
    specimen: int
    id: Name | None = None
    width_mm: PositiveFloat | None = None
    load_range_kn: PositiveFloat | None = None
    """In place of a suggested first load."""


class Pause(Section):
    kind: Literal["pause"] = "pause"


class Stop(Section):
    kind: Literal["stop"] = "stop"
    reason: Text = "Stopped on request."


class GiveVerdict(Section):
    """Settles or overrules a verdict."""

    kind: Literal["verdict"] = "verdict"
    specimen: int
    outcome: Literal["failure", "runout", "invalid"]
    by: Name
    reason: Text
    failure_cycle: PositiveInt | None = None


class NoteFindings(Section):
    """What was found on the specimen after its test."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    kind: Literal["findings"] = "findings"
    specimen: int
    by: Name
    mode: FailureMode | None = None
    d_mm: PositiveFloat | None = None
    crack_mm: float | None = Field(default=None, ge=0)
    photo: bytes | None = Field(default=None, max_length=MAX_PHOTO_BYTES)
    note: Text | None = None


class Issue(Section):
    """Records that a revision of the report was issued for the record as it was hashed."""

    kind: Literal["issue"] = "issue"
    revision: PositiveInt
    customer: Name
    operator: Name
    approver: Name
    last_entry: int
    record_hash: str


Amendment = GiveVerdict | NoteFindings | Issue
Request = Annotated[Confirm | Pause | Stop | Amendment, Field(discriminator="kind")]
