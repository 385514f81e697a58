"""Everything out of the ordinary, which whoever signs a report must have seen."""

from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

from rig.bench.file import Calibration
from rig.campaign.findings import mixed_modes
from rig.record.campaign import Campaign, Specimen
from rig.record.entries import Event, Verdict
from rig.report.conditions import load_ratio, loss_of, unseen_in_words
from rig.report.evidence import bench_at
from rig.report.stages import is_valid
from rig.report.timeline import standing_events

_MOST_NAMED = 12
_ONE_RATIO = 0.2


@dataclass(frozen=True)
class Deviations:
    interruptions: list[Event]
    resumptions: dict[Event, Event]
    """For an interruption, the note that the test went on, if that came next."""
    warnings: list[Event]
    unseen: list[tuple[Specimen, str]]
    excluded: list[Specimen]
    overruled: list[tuple[Specimen, Verdict | None, Verdict]]
    """Each verdict that a person gave, after the one that it replaced."""
    cautions: list[str]
    """Those that bear on the result itself."""
    uncertified_stages: set[int]
    """Those with a result that no certificate covers."""
    zero_drift_kn: float | None


def find_deviations(campaign: Campaign) -> Deviations:
    specimens = campaign.specimens
    drifts_kn = [
        abs(x.removed.zero_kn - x.tared.zero_kn)
        for x in specimens
        if x.tared and x.removed and x.removed.zero_kn is not None
    ]
    doubts: dict[str, list[Specimen]] = {}
    for specimen in filter(is_valid, specimens):
        for doubt in _calibration_doubts(campaign, specimen):
            doubts.setdefault(doubt, []).append(specimen)
    return Deviations(
        [event for event in campaign.events if _interrupted(campaign, event)],
        _resumptions(campaign),
        [event for event in standing_events(campaign) if event.level == "warning"],
        [(x, words) for x in specimens for words in unseen_in_words(x)],
        [x for x in specimens if x.outcome in ("invalid", "undecided")],
        [
            (specimen, before, after)
            for specimen in specimens
            for before, after in pairwise([None, *specimen.verdicts])
            if after and after.by
        ],
        _cautions(campaign, doubts),
        {specimen.stage for doubted in doubts.values() for specimen in doubted},
        max(drifts_kn, default=None),
    )


def calibrations(campaign: Campaign) -> list[Calibration]:
    """Each certificate under which the campaign ran, in order."""
    tables = [connection.bench.get("calibration") for connection in campaign.connections]
    return list(dict.fromkeys(Calibration.model_validate(table) for table in tables if table))


def _interrupted(campaign: Campaign, event: Event) -> bool:
    """A stop or a pause interrupts nothing once the specimen is judged and has run its last."""
    if event.cause in ("stopped", "paused") and event.specimen and event.cycle is not None:
        specimen = campaign.specimens[event.specimen - 1]
        if specimen.verdicts and not specimen.verdicts[0].by and event.cycle >= specimen.cycles:
            return False
    return event.level in ("interruption", "alarm")


def _resumptions(campaign: Campaign) -> dict[Event, Event]:
    story = (event for event in campaign.events if event.level != "warning")
    return {
        event: then
        for event, then in pairwise(story)
        if then.level == "info" and then.specimen and then.specimen == event.specimen
    }


def _cautions(campaign: Campaign, doubts: dict[str, list[Specimen]]) -> list[str]:
    found, valid = [], list(filter(is_valid, campaign.specimens))
    if campaign.state != "finished":
        found.append(f"The campaign is {campaign.state}, not finished, so the result is interim.")
    for specimens, remark in (
        ([x for x in campaign.specimens if x.outcome == "undecided"], "Awaiting a verdict"),
        ([x for x in valid if x.out_of_tolerance], "Load out of tolerance"),
        (
            [x for x in valid if loss_of(x) == "peak load"],
            "Under strain or stroke control, so the load was not constant",
        ),
        (
            [x for x in campaign.specimens if x.lead_in and _was_overruled(x)],
            "Overruled in the lead-in, after later loads were chosen from the first verdict",
        ),
        *((doubted, doubt.rstrip(".")) for doubt, doubted in doubts.items()),
    ):
        if specimens:
            everyone = len(specimens) > _MOST_NAMED and specimens == valid
            found.append(f"{remark}: {'every result' if everyone else _names(specimens)}.")
    ratios = [load_ratio(campaign, x) or 0.0 for x in valid if x.imported]
    if ratios and max(ratios) - min(ratios) > _ONE_RATIO:
        found.append("The load ratios differ, so one curve may not describe all these specimens.")
    return found + [x for stage in campaign.stages if (x := mixed_modes(campaign, stage.stage))]


def _was_overruled(specimen: Specimen) -> bool:
    """Whether its verdict is no longer the result that the schedule went on from."""
    results = [x.outcome for x in specimen.verdicts if x.outcome in ("failure", "runout")]
    return bool(results) and specimen.outcome != results[0]


def _names(specimens: list[Specimen]) -> str:
    named = ", ".join(specimen.id for specimen in specimens[:_MOST_NAMED])
    return named + (f" and {len(specimens) - _MOST_NAMED} more" if specimens[_MOST_NAMED:] else "")


def _calibration_doubts(campaign: Campaign, specimen: Specimen) -> list[str]:
    """Judged by the certificate in force when the specimen got its first verdict."""
    if specimen.imported:
        return []
    time = specimen.verdicts[0].time or datetime.now(UTC)
    if not (table := bench_at(campaign, time).get("calibration")):
        return [] if campaign.simulated else ["No certificate of the load cell is on record."]
    peak_kn = campaign.loading(specimen).peak_kn
    return Calibration.model_validate(table).doubts(peak_kn, time.astimezone().date())
