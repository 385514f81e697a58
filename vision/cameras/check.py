"""Check the cameras before a test: can they see every weld well enough to measure it?"""

import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal

from vision.cameras.bank import Bank, check_coverage
from vision.cameras.phase import plan_burst
from vision.cameras.quality import DIM_GREY
from vision.cameras.settings import MACHINE_VISION, CameraSettings
from vision.cameras.survey import Survey
from vision.errors import VisionError
from vision.geometry.row import Row

Finding = tuple[Literal["ok", "warning", "error"], str]

MIN_PX_PER_MM = 8.0
MAX_GLARE_SHARE = 0.02
MAX_RATE_MISS = 0.05
MAX_BLUR_MM = 0.28
MAX_BLUR_PX = 3.5  # until the welds give a scale
ASKED_OF_CAMERA = ("width_px", "height_px", "exposure", "gain")
USUAL_FPS = (30, 25, 20, 15, 50, 60)


def check_cameras(
    cameras: Sequence[CameraSettings],
    row: Row | None,
    out_folder: Path,
    *,
    frequency_hz: float | None = None,
    now: Callable[[], float] = time.perf_counter,
    stepped: bool = False,
) -> list[Finding]:
    """Save each view as NAME.jpg and NAME-original.jpg, and say what is wrong with it.

    Without a `row` the welds are not looked for, and without `frequency_hz` a lock cannot be told.
    """
    try:
        bank = Bank(cameras, now, stepped)
    except VisionError as error:
        return [("error", str(error))]
    try:
        surveys = bank.survey(row, frequency_hz)
    finally:
        bank.close()

    findings: list[Finding] = []
    for camera in cameras:
        survey, name = surveys[camera.name], f'camera "{camera.name}"'
        if isinstance(survey, VisionError):
            findings.append(("error", f"{name}: {survey}"))
            continue
        out_folder.mkdir(parents=True, exist_ok=True)
        saved = out_folder / f"{camera.name}.jpg"
        saved.write_bytes(survey.picture.annotated)
        (out_folder / f"{camera.name}-original.jpg").write_bytes(survey.picture.original)
        if survey.problem:
            findings.append(("error", f"{name}: {survey.problem}; see {saved}"))
        else:
            findings.append(("ok", f"{name}: {_summary(survey)}; see {saved}"))
        findings += [
            ("warning", f"{name}: {text}") for text in _warnings(camera, survey, frequency_hz)
        ]
    return findings + list(_coverage(cameras, row))


def _summary(survey: Survey) -> str:
    parts = [f"{survey.size_px[0]} x {survey.size_px[1]} pixels"]
    if survey.fps:
        parts.append(f"{survey.fps:.1f} fps")
    if survey.px_per_mm:
        parts.append(f"welds found at {survey.px_per_mm:.1f} px/mm")
    return ", ".join(parts)


def _warnings(camera: CameraSettings, survey: Survey, frequency_hz: float | None) -> Iterator[str]:
    scale = survey.px_per_mm
    if scale and round(scale, 1) < MIN_PX_PER_MM:
        yield (
            f"too few pixels: {scale:.1f} px/mm, where fine cracks need {MIN_PX_PER_MM:g}; "
            "move it closer or raise its resolution"
        )
    # However coarse the picture, an edge two pixels wide is as sharp as it can show.
    if survey.blur_px is None:
        yield "poor focus: it shows no edge at all; focus it on the steel"
    elif survey.blur_px > (max(MAX_BLUR_MM * scale, 2) if scale else MAX_BLUR_PX):
        yield f"poor focus: edges are blurred by {survey.blur_px:.1f} pixels; focus it on the steel"
    if survey.glare_share > MAX_GLARE_SHARE:
        yield (
            f"glare whites out {survey.glare_share:.0%} of the surface; "
            "diffuse or move the lamp, or shorten the exposure"
        )
    if survey.smooth_welds:
        yield (
            f"too little grain: near {len(survey.smooth_welds)} of its welds the steel is too "
            "smooth to show a crack opening, so only lines will be seen; mist it with paint"
        )
    if survey.brightness < DIM_GREY:
        yield f"dim: the steel is at grey level {survey.brightness:.0f} of 255; add light"
    if not survey.live:
        yield (
            "it could not be confirmed live, since its picture shows neither motion nor a sensor's "
            "noise; see that the dashboard shows your hand in front of it, or raise its bit rate"
        )
    yield from survey.warnings
    if camera.source_kind not in ("usb", *MACHINE_VISION) and (
        ignored := [key for key in ASKED_OF_CAMERA if getattr(camera, key) is not None]
    ):
        yield f"{', '.join(ignored)} cannot be set for this source; use the camera's own software"
    if camera.fps and survey.fps and abs(survey.fps / camera.fps - 1) > MAX_RATE_MISS:
        yield f"it gives {survey.fps:.1f} fps, not {camera.fps:g}; a long exposure can slow it"
    if frequency_hz and not survey.covers:
        cause, cure = _why_not_covered(camera, survey.fps, frequency_hz)
        yield f"{cause} and may see only closed cracks, so the test will stop for each look; {cure}"
    if camera.source_kind in ("video", "folder"):
        yield "it replays a recording, and does not see the specimen in the grips"


def _why_not_covered(
    camera: CameraSettings, fps: float | None, frequency_hz: float
) -> tuple[str, str]:
    """The cause, and its cure."""
    if fps and not plan_burst(fps, frequency_hz).covers:
        or_trigger = ', or set trigger = "software"' * (camera.source_kind in MACHINE_VISION)
        good = [rate for rate in USUAL_FPS if plan_burst(rate, frequency_hz, 0.005).covers]
        such_as = f", such as {good[0]} fps" if good else ""
        return (
            f"at {fps:.1f} fps it is locked to the {frequency_hz:g} Hz load",
            f"choose another frame rate{such_as}{or_trigger}",
        )
    if camera.source_kind == "watched-folder":
        return "it gives pictures that carry no time", "a camera that streams would not"
    if camera.source_kind == "snapshot" and not fps:
        return "it gives pictures that carry no time", "state its fps"
    if camera.trigger:
        return f"it cannot be triggered in time for {frequency_hz:g} Hz", "wire a trigger line"
    return (
        f"its frames come at no steady rate: it may be locked to the {frequency_hz:g} Hz load",
        "fix its exposure, choose a rate at which it skips no frames, and close other programs",
    )


def _coverage(cameras: Sequence[CameraSettings], row: Row | None) -> Iterator[Finding]:
    for face in ("front", "back"):
        own = [camera for camera in cameras if camera.face == face]
        if not own:
            yield "warning", f"no camera watches the {face} face, so a crack there would be missed"
        elif row:
            try:
                check_coverage(own, row.welds)
            except VisionError as error:
                yield "error", str(error)
                continue
            views = [camera.welds_in_view(row.welds) for camera in own]
            for weld in range(1, row.welds):
                if not any(weld in view and weld + 1 in view for view in views):
                    yield (
                        "warning",
                        f"no camera sees both weld {weld} and weld {weld + 1} on the {face} face, "
                        "so a crack between them may be unknown; let the views share a weld",
                    )
