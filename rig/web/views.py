"""Makes the dashboard's pages and charts from a snapshot."""

import time
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, get_args
from urllib.parse import quote

from rig.campaign.account import STALE_S
from rig.campaign.findings import mixed_modes
from rig.campaign.status import latest_stage
from rig.record.campaign import Campaign, Specimen
from rig.record.entries import FailureMode, Inspected
from rig.record.paths import live_frame_path
from rig.record.reader import read_history
from rig.report.evidence import (
    CONDITIONS,
    bench_at,
    camera_caption,
    camera_settings,
    deciding_look,
    longest_crack_mm,
    welds_left_to_right,
)
from rig.report.figure import CARD
from rig.report.growth_chart import growth_chart
from rig.report.line_chart import Scale, line_chart
from rig.report.load_chart import load_chart
from rig.report.pages import environment
from rig.report.timeline import timeline
from rig.report.trend_charts import Trend, trend_charts
from rig.report.wording import fixed
from rig.web.follower import Follower, Snapshot
from rig.web.glance import Glance

TEMPLATES = Path(__file__).parent / "templates"
# A picture is old once it has missed this many inspections.
_MISSED_INSPECTIONS = 3
LIVE_CHART_S = 3


@dataclass(frozen=True)
class Camera:
    name: str
    caption: str
    url: str | None
    age_s: float = 0.0
    stale: bool = False
    saved_s: float | None = None
    sharpness: float = 0.0
    unfocused: str | None = None
    """Why it has no sharpness."""


def overview_page(followers: Sequence[Follower]) -> str:
    rows = []
    for follower in followers:
        seen = follower.snapshot()
        glance = None if isinstance(seen, str) else _glance(follower, seen)
        rows.append((follower, seen, glance))
    return _render("overview.html", rows=rows)


def error_page(message: str) -> str:
    return _render("error.html", message=message)


def campaign_page(template: str, follower: Follower, seen: Snapshot | str, **values: Any) -> str:
    if isinstance(seen, str):
        return _render("absent.html", follower=follower, reason=seen, **values)
    campaign, glance = seen.campaign, _glance(follower, seen)
    cameras = _cameras(follower, campaign, glance.now)
    if template == "setup.html":
        cameras = [_with_sharpness(follower, camera, glance) for camera in cameras]
    return _render(
        template,
        follower=follower,
        seen=seen,
        campaign=campaign,
        plan=campaign.plan,
        glance=glance,
        cameras=cameras,
        events=follower.shared(
            "events", (seen.version, campaign.state), lambda: timeline(campaign)
        ),
        mixed_modes=mixed_modes(campaign, latest_stage(campaign)),
        **values,
    )


def specimen_page(follower: Follower, seen: Snapshot, specimen: Specimen, **values: Any) -> str:
    evidence = follower.shared(
        ("evidence", specimen.number),
        chart_key(seen, specimen),
        lambda: _evidence(follower, seen.campaign, specimen),
    )
    specimens = seen.campaign.specimens
    return campaign_page(
        "specimen.html",
        follower,
        seen,
        specimen=specimen,
        before=specimens[specimen.number - 2] if specimen.number > 1 else None,
        after=specimens[specimen.number] if specimen.number < len(specimens) else None,
        modes=get_args(FailureMode),
        **evidence,
        **values,
    )


def chart_key(seen: Snapshot, specimen: Specimen) -> Hashable:
    """A live chart reads a whole night's history, so it is redrawn only now and then."""
    is_growing = seen.campaign.state == "running" and not specimen.completed
    return specimen.number, seen.version, is_growing and time.monotonic() // LIVE_CHART_S


def report_bar(follower: Follower) -> str:
    return _render("report_bar.html", follower=follower)


def _glance(follower: Follower, seen: Snapshot) -> Glance:
    return Glance(seen.campaign, follower.folder, datetime.now(UTC))


def _evidence(follower: Follower, campaign: Campaign, specimen: Specimen) -> dict[str, Any]:
    history = read_history(follower.folder, specimen.number)
    pictured = [look for look in history.inspections if look.frames]
    deciding = deciding_look(specimen, pictured, campaign.target_cycles(specimen))
    charts = trend_charts(campaign, specimen, history.loads, CARD)
    if history.inspections and campaign.joint(specimen).failure_length_mm:
        charts.insert(0, Trend("Crack growth", _growth(campaign, specimen, history.inspections)))
    if history.loads and not specimen.imported:
        loading, tolerance = campaign.loading(specimen), campaign.plan.limits.tolerance_percent
        charts.append(Trend("Load error", load_chart(history.loads, loading, tolerance, CARD)))
    return {
        "looks": [_look(follower, campaign, specimen, look) for look in pictured],
        "first_look": pictured.index(deciding) if deciding else 0,
        "camera_crack_mm": longest_crack_mm(history.inspections),
        "charts": charts,
    }


def staircase_svg(seen: Snapshot) -> bytes:
    stage, latest = seen.stages[-1], seen.campaign.specimens[-1:]
    under_test = [x for x in latest if x.outcome is None and x.stage == stage.number]
    next_test = (under_test[0].number, under_test[0].load_range_kn) if under_test else None
    strength = stage.pool.strength if stage.pool else stage.strength
    return strength.progress_chart(CARD, next_test)


def growth_svg(follower: Follower, seen: Snapshot, specimen: Specimen) -> bytes:
    return _growth(
        seen.campaign, specimen, read_history(follower.folder, specimen.number).inspections
    )


def trend_svg(follower: Follower, seen: Snapshot, specimen: Specimen) -> bytes:
    """The stiffness so far, or the load where nothing reads the stroke."""
    loads = read_history(follower.folder, specimen.number).loads
    if charts := trend_charts(seen.campaign, specimen, loads, CARD):
        return charts[0].svg
    scales = Scale("Cycles", 0, specimen.run_to_cycles), Scale("Stiffness, %", 0, 100)
    return line_chart([], *scales, CARD, if_empty="Not measured yet")


def _growth(campaign: Campaign, specimen: Specimen, looks: Sequence[Inspected]) -> bytes:
    joint = campaign.plan.stages[specimen.stage - 1].joint
    return growth_chart(
        looks, joint.failure_length_mm or 0.0, campaign.target_cycles(specimen), CARD
    )


def _render(template: str, **values: Any) -> str:
    return environment(TEMPLATES).get_template(template).render(values)


def _file_url(follower: Follower, relative: str) -> str:
    return f"{follower.url}/files/{quote(relative)}"


def _look(
    follower: Follower, campaign: Campaign, specimen: Specimen, look: Inspected
) -> dict[str, Any]:
    bench = bench_at(campaign, look.time)
    welds = campaign.plan.stages[specimen.stage - 1].joint.welds
    frames = []
    for name, frame in look.frames.items():
        camera = camera_settings(bench, name)
        # The original has not been through the lens correction, so the scale is not its own.
        original_px_per_mm = None if camera and camera.correction else frame.px_per_mm
        in_view = welds_left_to_right(camera, welds) if camera else []
        frames.append(
            {
                "camera": camera_caption(bench, name, welds),
                "welds": in_view,
                "row_angle_deg": camera.row_angle_deg if camera and len(in_view) == 1 else None,
                "annotated": _picture(follower, frame.annotated, frame.px_per_mm),
                "original": _picture(follower, frame.original, original_px_per_mm),
            }
        )
    faces = (
        f"{face} " + ", ".join("unseen" if mm is None else f"{fixed(mm)} mm" for mm in lengths_mm)
        for face, lengths_mm in look.lengths_mm.items()
    )
    return {
        "cycle": look.cycle,
        "condition": CONDITIONS[look.condition],
        "lengths": "; ".join(faces),
        "frames": frames,
    }


def _picture(follower: Follower, relative: str, px_per_mm: float | None) -> dict[str, Any]:
    return {"path": relative, "url": _file_url(follower, relative), "px_per_mm": px_per_mm}


def _with_sharpness(follower: Follower, camera: Camera, glance: Glance) -> Camera:
    if camera.saved_s is None:
        return replace(camera, unfocused="There is no picture.")
    if not glance.prompt:  # The lengths drawn on a test's pictures are sharp whatever the focus.
        return replace(camera, unfocused="It is measured while the rig waits for a person.")
    if camera.age_s > STALE_S:
        return replace(camera, unfocused="The camera gives no new picture.")
    try:
        found = follower.focus.of(follower.folder / live_frame_path(camera.name), camera.saved_s)
    except OSError:
        return replace(camera, unfocused="The picture cannot be read.")
    return replace(camera, sharpness=found.share, unfocused=found.fault)


def _cameras(follower: Follower, campaign: Campaign, now: datetime) -> list[Camera]:
    oldest_s = _MISSED_INSPECTIONS * max(5.0, campaign.bench.get("inspection_period_s", 0))
    welds = campaign.plan.stages[latest_stage(campaign) - 1].joint.welds
    cameras = []
    for settings in campaign.bench.get("cameras", []):
        name = settings["name"]
        caption = camera_caption(campaign.bench, name, welds)
        relative = live_frame_path(name)
        try:
            saved_s = (follower.folder / relative).stat().st_mtime
        except OSError:
            cameras.append(Camera(name, caption, None))
            continue
        age_s = max(0.0, now.timestamp() - saved_s)
        url = f"{_file_url(follower, relative)}?v={saved_s}"
        cameras.append(Camera(name, caption, url, age_s, age_s > oldest_s, saved_s))
    return cameras
