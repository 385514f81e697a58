"""A campaign's report: one HTML file that needs no other, and its issued revisions."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from rig.campaign.control import submit
from rig.campaign.read_again import read_again
from rig.campaign.requests import Issue
from rig.campaign.sources import source_warnings, sources_by_columns
from rig.errors import InputError
from rig.files.output import PAGE, check_outputs, require_suffix, write_whole
from rig.files.toml import validate
from rig.record.campaign import Campaign, Specimen
from rig.record.database import record_path
from rig.record.reader import read_campaign, read_history, record_hash
from rig.report.agreement import agreements
from rig.report.deviations import calibrations, find_deviations
from rig.report.evidence import Exhibit, exhibits, longest_crack_mm
from rig.report.figure import STRIP
from rig.report.growth_chart import growth_chart
from rig.report.pages import render
from rig.report.pictures import Embedded, embeddable
from rig.report.places import usual_place
from rig.report.stages import compare_stages, prediction_chart, summarise_stages
from rig.report.trend_charts import Trend, trend_charts

REPORT_FILE = "report.html"


@dataclass(frozen=True)
class Sheet:
    """One specimen's part of the report."""

    specimen: Specimen
    charts: list[Trend]
    pictures: list[tuple[Exhibit, Embedded | None]]
    camera_crack_mm: float | None


def write_report(
    folder: Path | str,
    out: Path | str | None = None,
    *,
    stiffness_loss_percent: float | None = None,
) -> Path:
    """Write the report, as `report.html` in the campaign's folder unless `out` names a file.

    With `stiffness_loss_percent` the lives are read again, and go to a draft of another name.
    """
    folder, percent = Path(folder), stiffness_loss_percent
    record_path(folder)
    usual = REPORT_FILE if percent is None else f"report-at-{percent:g}-percent.html"
    path = Path(out) if out else usual_place(folder, usual)
    require_suffix(path, *PAGE)
    if path.match(revision_path(Path(), "*").name):
        raise InputError(f"{path}: such names are kept for issued revisions; choose another")
    check_outputs([path], [])
    if percent is None:
        return write_whole(path, report_html(folder))
    last_entry, digest = record_hash(folder)
    campaign = read_again(folder, percent)
    return write_whole(path, _render(folder, campaign, last_entry, digest, None, percent))


def report_html(folder: Path) -> str:
    """The latest revision while the record is as it was issued, and otherwise a draft."""
    last_entry, digest = record_hash(folder)
    campaign = read_campaign(folder)
    if campaign.revisions and campaign.revisions[-1].record_hash == digest:
        frozen = revision_path(folder, campaign.revisions[-1].revision)
        if frozen.is_file():
            return frozen.read_text(encoding="utf-8", errors="replace")
    return _render(folder, campaign, last_entry, digest, None)


def issue_report(folder: Path | str, *, customer: str, operator: str, approver: str) -> Path:
    """Freeze the next numbered revision, note it in the record, and return its path."""
    folder = Path(folder)
    last_entry, digest = record_hash(folder)
    campaign = read_campaign(folder)
    _refuse_unsettled(folder, campaign)
    if record_hash(folder) != (last_entry, digest):
        raise InputError(f"{folder}: the record changed while it was read; issue the report again")
    details = {
        "revision": len(campaign.revisions) + 1,
        "customer": customer,
        "operator": operator,
        "approver": approver,
        "last_entry": last_entry,
        "record_hash": digest,
    }
    issue = validate(details, Issue, "the revision")
    if (path := revision_path(folder, issue.revision)).exists():
        raise InputError(f"{path}: the record knows no such revision; move this file away first")
    html = _render(folder, campaign, last_entry, digest, issue)
    # The file comes first, so that the record never names a revision that does not exist.
    write_whole(path, html)
    try:
        submit(folder, issue)
    except InputError:
        path.unlink()
        raise
    write_whole(folder / REPORT_FILE, html)
    return path


def revision_path(folder: Path, revision: int | str) -> Path:
    return folder / f"report-revision-{revision}.html"


def altered_revisions(folder: Path, campaign: Campaign) -> list[int]:
    """Revisions whose entries are no longer the ones that were hashed."""
    return [
        issued.revision
        for issued in campaign.revisions
        if record_hash(folder, issued.last_entry)[1] != issued.record_hash
    ]


def _refuse_unsettled(folder: Path, campaign: Campaign) -> None:
    if campaign.state == "running":
        raise InputError(f"{folder}: a specimen is under test; issue the report when it has ended")
    if undecided := [x.id for x in campaign.specimens if x.outcome == "undecided"]:
        raise InputError(
            f"{folder}: settle the verdict on {', '.join(undecided)} first; see `rig verdict`"
        )


def _render(
    folder: Path,
    campaign: Campaign,
    last_entry: int,
    digest: str,
    issue: Issue | None,
    read_again_percent: float | None = None,
) -> str:
    stages = summarise_stages(campaign)
    sheets = [_sheet(folder, campaign, x) for x in campaign.specimens if x.mounted]
    return render(
        "campaign.html",
        campaign=campaign,
        plan=campaign.plan,
        stages=stages,
        comparisons=compare_stages(stages),
        prediction_chart=prediction_chart(stages),
        sheets=sheets,
        agreements=agreements(campaign, {x.specimen.number: x.camera_crack_mm for x in sheets}),
        deviations=find_deviations(campaign),
        calibrations=calibrations(campaign),
        sources=sources_by_columns(campaign),
        source_warnings=source_warnings(campaign),
        altered=altered_revisions(folder, campaign),
        ids={specimen.number: specimen.id for specimen in campaign.specimens},
        issue=issue,
        read_again_percent=read_again_percent,
        # A report for one customer names no other, nor says that there is one.
        replaced=[x for x in campaign.revisions if not issue or _same(x.customer, issue.customer)],
        last_entry=last_entry,
        record_hash=digest,
        written=datetime.now(UTC),
    )


def _same(name: str, other: str) -> bool:
    return name.casefold().split() == other.casefold().split()


def _sheet(folder: Path, campaign: Campaign, specimen: Specimen) -> Sheet:
    history = read_history(folder, specimen.number)
    looks, length_mm = history.inspections, campaign.joint(specimen).failure_length_mm
    charts = trend_charts(campaign, specimen, history.loads, STRIP)
    if looks and length_mm:
        growth = growth_chart(looks, length_mm, campaign.target_cycles(specimen), STRIP)
        charts.insert(0, Trend("Crack growth by weld and face", growth))
    return Sheet(
        specimen,
        charts,
        [(x, embeddable(folder, x.path)) for x in exhibits(campaign, specimen, looks)],
        longest_crack_mm(looks),
    )
