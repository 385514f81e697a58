"""What a record's entries add up to."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from rig.plan.file import Plan
from rig.plan.joint import Joint
from rig.plan.loading import Loading
from rig.record import entries as e

# A trim's first steps, or a restart, may be out of tolerance without spoiling a specimen.
TOLERATED_SHARE = 0.01


@dataclass
class Specimen:
    number: int
    id: str
    stage: int
    load_range_kn: float
    lead_in: bool
    run_to_cycles: int
    frequency_hz: float | None = None
    retest_of: int | None = None
    tared: e.Tared | None = None
    mounted: e.Mounted | None = None
    imported: e.Imported | None = None
    reference: e.Referenced | None = None
    stiffness: e.Stiffness | None = None
    segments: list[e.SegmentEnded] = field(default_factory=list)
    open_segment: e.SegmentStarted | None = None
    gain: float | None = None
    extremes: e.Extremes | None = None
    broke: e.Broke | None = None
    verdicts: list[e.Verdict] = field(default_factory=list)
    unseen: list[e.Unseen] = field(default_factory=list)
    completed: bool = False
    removed: e.Removed | None = None
    notes: list[e.Findings | e.Withdrawn] = field(default_factory=list)
    """Every finding and withdrawal, in order."""

    @property
    def numbered_findings(self) -> dict[int, e.Findings]:
        """Those that stand, by the numbers that they were recorded under."""
        found = dict(enumerate((x for x in self.notes if isinstance(x, e.Findings)), 1))
        for gone in (x for x in self.notes if isinstance(x, e.Withdrawn)):
            if gone.photo_only:
                found[gone.finding] = found[gone.finding].model_copy(update={"photo": None})
            else:
                del found[gone.finding]
        return found

    @property
    def findings(self) -> list[e.Findings]:
        return list(self.numbered_findings.values())

    @property
    def outcome(self) -> e.Outcome | None:
        return self.verdicts[-1].outcome if self.verdicts else None

    @property
    def cycles(self) -> int:
        return sum(segment.cycles for segment in self.segments)

    @property
    def uncertain_cycles(self) -> int:
        return sum(segment.uncertain_cycles for segment in self.segments)

    @property
    def failure_cycle(self) -> int | None:
        """A runout that was run on has one too. A person's verdict outranks what the rig saw."""
        if self.verdicts and self.verdicts[-1].by is not None:
            return self.verdicts[-1].failure_cycle
        return self.broke.cycle if self.broke else None

    @property
    def mode(self) -> e.FailureMode | None:
        return next((found.mode for found in reversed(self.findings) if found.mode), None)

    @property
    def achieved_kn(self) -> tuple[float, float] | None:
        """Peak and trough of the largest block, averaged over the cycles that were measured."""
        rows = [
            (segment.block, segment.cycles, segment.peak_kn, segment.trough_kn)
            for segment in self.segments
            if segment.cycles and segment.peak_kn is not None and segment.trough_kn is not None
        ]
        largest = max(rows, key=lambda row: row[2] - row[3])[0] if rows else 0
        measured = [
            (count, peak, trough) for block, count, peak, trough in rows if block == largest
        ]
        if not (cycles := sum(count for count, _, _ in measured)):
            return None
        return (
            sum(count * peak for count, peak, _ in measured) / cycles,
            sum(count * trough for count, _, trough in measured) / cycles,
        )

    @property
    def out_of_tolerance(self) -> bool:
        outside = sum(segment.out_of_tolerance_cycles for segment in self.segments)
        return outside > TOLERATED_SHARE * self.cycles

    def apply(self, entry: e.AboutSpecimen) -> None:
        match entry:
            case e.Tared():
                self.tared, self.id = entry, entry.id or self.id
            case e.Mounted():
                self.mounted, self.id = entry, entry.id
            case e.Imported():
                self.imported = entry
            case e.Referenced():
                self.reference = entry
            case e.Stiffness():
                self.stiffness = entry
            case e.SegmentStarted():
                self.open_segment, self.gain = entry, entry.gain
            case e.SegmentEnded():
                self.segments.append(entry)
                self.open_segment = None
            case e.Extremes():
                self.extremes = entry
            case e.Broke():
                self.broke = entry
            case e.Verdict():
                self.verdicts.append(entry)
            case e.Unseen():
                self.unseen.append(entry)
            case e.Completed():
                self.completed = True
            case e.Removed():
                self.removed = entry
            case e.Findings() | e.Withdrawn():
                self.notes.append(entry)


@dataclass
class Campaign:
    """Leaves out each specimen's inspections and load history, which are read on demand."""

    plan: Plan
    opened: e.Opened
    activity: e.ActivityChanged
    connections: list[e.Connected] = field(default_factory=list)
    stages: list[e.StageStarted] = field(default_factory=list)
    specimens: list[Specimen] = field(default_factory=list)
    events: list[e.Event] = field(default_factory=list)
    revisions: list[e.Issued] = field(default_factory=list)
    live: e.Live | None = None
    owner_died: bool = False
    behind: bool = False
    """It is an older copy: this PC has gone on with the campaign since."""
    connecting: bool = False
    """A new process has taken it, and the record is still as the last one left it."""
    folder: Path | None = field(default=None, compare=False)
    """Where it was read from."""

    @classmethod
    def begin(cls, opened: e.Opened) -> "Campaign":
        return cls(Plan.model_validate(opened.plan), opened, e.ActivityChanged(activity="waiting"))

    @property
    def state(self) -> e.Activity | Literal["interrupted"]:
        return "interrupted" if self.owner_died else self.activity.activity

    @property
    def bench(self) -> dict[str, Any]:
        """The bench file as last used, without its secrets."""
        return self.connections[-1].bench if self.connections else {}

    @property
    def simulated(self) -> bool:
        return any(connection.bench.get("simulator") for connection in self.connections)

    @property
    def imported(self) -> bool:
        return any(specimen.imported for specimen in self.specimens)

    @property
    def external(self) -> bool:
        """Whether the machine's own software drives it, and the rig only watches."""
        return bool(self.bench.get("controller", {}).get("driver") == "external")

    def joint(self, specimen: Specimen) -> Joint:
        return self.plan.stages[specimen.stage - 1].joint

    def target_cycles(self, specimen: Specimen) -> int:
        return self.plan.conditions(specimen.stage).target_cycles

    def loading(self, specimen: Specimen) -> Loading:
        conditions = self.plan.conditions(specimen.stage)
        return conditions.loading(specimen.load_range_kn, specimen.frequency_hz)

    def cycles(self, specimen: Specimen) -> int:
        """The specimen's count, with the segment that is under way."""
        if specimen.open_segment and self.live and self.live.specimen == specimen.number:
            return max(specimen.cycles, self.live.cycles)
        return specimen.cycles

    def after(self, entries: Iterable[e.Entry]) -> "Campaign":
        """What an amendment would make of it. Only the specimens that it names are copied."""
        amended = replace(self, specimens=[*self.specimens])
        for entry in entries:
            if isinstance(entry, e.AboutSpecimen):
                specimen = deepcopy(amended.specimens[entry.specimen - 1])
                specimen.apply(entry)
                amended.specimens[entry.specimen - 1] = specimen
        return amended

    def apply(self, entry: e.Entry) -> None:
        match entry:
            case e.Connected():
                self.connections.append(entry)
            case e.ActivityChanged():
                self.activity = entry
                if entry.activity == "finished":  # A late verdict can make a planned test needless.
                    self.specimens = [each for each in self.specimens if each.mounted]
            case e.StageStarted():
                self.stages.append(entry)
            case e.Event():
                self.events.append(entry)
            case e.Issued():
                self.revisions.append(entry)
            case e.Planned():
                planned = entry.model_dump(exclude={"kind", "time", "specimen"})
                self.specimens[entry.specimen - 1 :] = [Specimen(entry.specimen, **planned)]
            case e.AboutSpecimen():
                self.specimens[entry.specimen - 1].apply(entry)
