"""A campaign as plain tables. Each column's name carries its unit, and times are in UTC."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from rig.campaign.result_set import stage_labels
from rig.record.campaign import Campaign, Specimen
from rig.record.entries import LoadMeasured
from rig.record.paths import slug
from rig.record.reader import read_history
from rig.report.conditions import channel_units, frequency_hz, load_ratio
from rig.report.stages import StageSummary, is_valid
from rig.report.timeline import timeline
from rig.trial.thinning import swing_of

Row = Sequence[object]
FACES = ("front", "back")
PHOTOGRAPHS = "photographs"


class Table(NamedTuple):
    header: Sequence[str]
    rows: Iterator[Row]
    """Made as they are read, since a campaign's histories run to millions of rows."""


def tables(folder: Path, campaign: Campaign, stages: Sequence[StageSummary]) -> dict[str, Table]:
    welds = max(stage.joint.welds for stage in stages)
    lengths = " ".join(f"weld_{weld}_{face}_mm" for face in FACES for weld in range(1, welds + 1))
    described = {
        "results": (
            "load unit outcome cycles fracture lead_in stage target_cycles specimen retest "
            + " ".join(stage_labels(campaign, 1)),
            _results(campaign, stages),
        ),
        "estimates": (
            "stage name welds width_per_weld_mm method distribution specimens mean_kn "
            "mean_low_kn mean_high_kn sd_kn sd_low_kn sd_high_kn design_load_kn survival "
            "confidence predicted_mean_kn predicted_sd_kn simulated warnings slope sd_log10 "
            "knee_cycles",
            (_estimate(campaign, stage) for stage in stages),
        ),
        "specimens": (
            "number specimen stage commanded_range_kn peak_kn trough_kn "
            "out_of_tolerance outcome reason by cycles uncertain_cycles failure_cycle weld face "
            "lead_in width_mm mode d_mm crack_mm mounted_utc notes criterion threshold "
            "frequency_hz load_ratio target_cycles retest_of material coupon t_mm t2_mm lot "
            "weld_schedule file",
            (_specimen(campaign, x) for stage in stages for x in stage.specimens),
        ),
        "crack_growth": (
            f"specimen time_utc cycle condition {lengths}",
            _crack_growth(folder, campaign, welds),
        ),
        "load_history": (
            "specimen time_utc cycle peak_kn trough_kn extra_stroke_mm peak_mm trough_mm "
            "stiffness_kn_per_mm loss_percent",
            _load_history(folder, campaign),
        ),
        "channels": ("specimen cycle channel unit lowest highest", _channels(folder, campaign)),
        "loops": ("specimen cycle stroke_mm load_kn", _loops(folder, campaign)),
        "blocks": ("specimen block peak_kn trough_kn frequency_hz cycles", _blocks(campaign)),
        "findings": (
            "specimen finding time_utc by mode d_mm crack_mm note photograph "
            "frame cycle face weld ruler_mm camera_mm",
            (row for specimen in campaign.specimens for row in _findings(specimen)),
        ),
        "unseen": (
            "specimen what cycle gaps seconds face covered",
            (
                (specimen.id, x.what, x.cycle, x.gaps, x.seconds, x.face, x.covered)
                for specimen in campaign.specimens
                for x in specimen.unseen
            ),
        ),
        "events": (
            "time_utc kind specimen cycle text",
            ((_utc(time), *rest) for time, *rest in timeline(campaign)),
        ),
    }
    return {name: Table(header.split(), rows) for name, (header, rows) in described.items()}


def _results(campaign: Campaign, stages: Sequence[StageSummary]) -> Iterator[Row]:
    """`load`, `cycles` and `fracture` are pyLife's names. `outcome` is as at `cycles`."""
    for stage in stages:
        valid = filter(is_valid, stage.specimens)
        labels = [label or None for label in stage_labels(campaign, stage.number).values()]
        for specimen, result in zip(valid, stage.strength.results, strict=True):
            outcome = "failure" if result.has_broken else "runout"
            yield (
                *(result.load, "kN", outcome, result.cycles, result.has_broken, result.lead_in),
                *(stage.number, stage.strength.target_cycles, specimen.id, result.retest),
                *labels,
            )


def _estimate(campaign: Campaign, stage: StageSummary) -> Row:
    strength, known, unknown = stage.strength, stage.strength.known, (None, None)
    curve = known.summary()["curve"] or {}
    return (
        *(stage.number, stage.title, stage.joint.welds, stage.width_per_weld_mm),
        *(stage.planned.schedule.method, stage.planned.schedule.distribution, known.specimens),
        *(known.mean, *(known.mean_interval or unknown), known.sd, *(known.sd_interval or unknown)),
        *(strength.design_load, strength.survival, strength.confidence),
        *(*(stage.predicted_kn or unknown), campaign.simulated, " ".join(known.warnings)),
        *(curve.get(key) for key in ("slope", "sd_log10", "knee_cycles")),
    )


def _specimen(campaign: Campaign, specimen: Specimen) -> Row:
    verdict = specimen.verdicts[-1] if specimen.verdicts else None
    broke = specimen.broke if specimen.failure_cycle is not None else None
    mounted, findings = specimen.mounted, specimen.findings[::-1]
    d_mm = next((x.d_mm for x in findings if x.d_mm is not None), None)
    crack_mm = next((x.crack_mm for x in findings if x.crack_mm is not None), None)
    return (
        *(specimen.number, specimen.id, specimen.stage, specimen.load_range_kn),
        *(*(specimen.achieved_kn or (None, None)), specimen.out_of_tolerance),
        *((verdict.outcome, verdict.reason, verdict.by) if verdict else (None, None, None)),
        *(campaign.cycles(specimen), specimen.uncertain_cycles, specimen.failure_cycle),
        *((broke.weld, broke.face) if broke else (None, None)),
        *(specimen.lead_in, mounted and mounted.width_mm, specimen.mode, d_mm, crack_mm),
        _utc(mounted.time if mounted and not specimen.imported else None),
        " ".join(found.note for found in specimen.findings if found.note) or None,
        *((broke.criterion, broke.threshold) if broke else (None, None)),
        *_conditions(campaign, specimen),
    )


def _conditions(campaign: Campaign, specimen: Specimen) -> Row:
    joint, first = campaign.joint(specimen), specimen.retest_of
    return (
        *(frequency_hz(campaign, specimen), load_ratio(campaign, specimen)),
        *(campaign.target_cycles(specimen), first and campaign.specimens[first - 1].id),
        campaign.plan.conditions(specimen.stage).material or None,
        *(joint.coupon, joint.t_mm, joint.t2_mm, joint.lot or None, joint.weld_schedule or None),
        specimen.imported and specimen.imported.file,
    )


def photograph_name(specimen: Specimen, photo: str) -> str:
    """Its path within the export."""
    return f"{PHOTOGRAPHS}/{specimen.number:04d}-{slug(specimen.id)}-{Path(photo).name}"


def _findings(specimen: Specimen) -> Iterator[Row]:
    for number, found in specimen.numbered_findings.items():
        x = found.ruled
        yield (
            *(specimen.id, number, _utc(found.time), found.by, found.mode, found.d_mm),
            *(found.crack_mm, found.note or None),
            found.photo and photograph_name(specimen, found.photo),
            *((x.frame, x.cycle, x.face, x.weld, x.length_mm, x.camera_mm) if x else [None] * 6),
        )


def _crack_growth(folder: Path, campaign: Campaign, welds: int) -> Iterator[Row]:
    """An empty cell is a weld that was not seen; 0 is one with no crack."""
    for specimen in campaign.specimens:
        for look in read_history(folder, specimen.number).inspections:
            faces = [(*look.lengths_mm.get(face, ()), *[None] * welds)[:welds] for face in FACES]
            yield (specimen.id, _utc(look.time), look.cycle, look.condition, *faces[0], *faces[1])


def _load_history(folder: Path, campaign: Campaign) -> Iterator[Row]:
    for specimen, x in _measurements(folder, campaign):
        yield (
            *(specimen.id, None if specimen.imported else _utc(x.time), x.cycle),
            *(x.peak_kn, x.trough_kn, x.extra_stroke_mm, x.peak_mm, x.trough_mm),
            *(swing_of(x).stiffness_kn_per_mm, x.loss_percent),
        )


def _channels(folder: Path, campaign: Campaign) -> Iterator[Row]:
    for specimen, load in _measurements(folder, campaign):
        for name, extremes in load.channels.items():
            unit = channel_units(campaign, specimen).get(name)
            yield (specimen.id, load.cycle, name, unit, *extremes)


def _loops(folder: Path, campaign: Campaign) -> Iterator[Row]:
    for specimen, load in _measurements(folder, campaign):
        yield from ((specimen.id, load.cycle, *point) for point in load.loop)


def _blocks(campaign: Campaign) -> Iterator[Row]:
    """What was commanded. A constant amplitude is one block."""
    for specimen in campaign.specimens:
        if specimen.mounted and not specimen.imported:
            loading = campaign.loading(specimen)
            counts = loading.cycles_by_block(campaign.cycles(specimen))
            for number, (x, cycles) in enumerate(zip(loading.blocks, counts, strict=True), 1):
                yield (specimen.id, number, x.peak_kn, x.trough_kn, x.frequency_hz, cycles)


def _measurements(folder: Path, campaign: Campaign) -> Iterator[tuple[Specimen, LoadMeasured]]:
    for specimen in campaign.specimens:
        yield from ((specimen, load) for load in read_history(folder, specimen.number).loads)


def _utc(time: datetime | None) -> str | None:
    return time.astimezone(UTC).isoformat(timespec="milliseconds") if time else None
