"""One specimen's frames and measurements in a zip file, to send with a report of a wrong length.

It is built from what is named here and nothing else, so it holds no address, password or path, and
no person's, customer's or campaign's name.
"""

import io
import json
import zipfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.files.output import check_outputs, require_suffix, write_whole
from rig.record.campaign import Campaign, Specimen
from rig.record.paths import inside
from rig.record.reader import History, read_campaign, read_history
from rig.report.evidence import bench_at
from rig.report.places import usual_place

_JOINT = {"welds", "pitch_mm", "width_mm", "t_mm", "t2_mm", "d_mm", "coupon", "criterion"}
_CAMERA = (
    *("name", "face", "welds", "flipped", "px_per_mm", "mark_diameter_mm", "marker_mm"),
    *("positions_px", "row_angle_deg", "width_px", "height_px", "fps", "exposure", "gain"),
)


def pack_specimen(folder: Path, number: int, out: Path | None = None) -> Path:
    campaign = read_campaign(folder)
    specimen, history = campaign.specimens[number - 1], read_history(folder, number)
    frames = [frame for look in history.inspections for frame in look.frames.values()]
    paths = [*specimen.reference.frames.values()] if specimen.reference else []
    paths += [path for frame in frames for path in (frame.original, frame.annotated)]
    if not paths:
        raise InputError(f"{folder}: specimen {specimen.id} has no frames to pack")
    out = out or usual_place(folder, f"specimen-{number:04d}.zip")
    require_suffix(out, ".zip")
    check_outputs([out], [])
    missing = [path for path in paths if not inside(folder, path).is_file()]
    facts = _facts(campaign, specimen, history) | {"missing_frames": missing}
    with zipfile.ZipFile(file := io.BytesIO(), "w") as pack:
        pack.writestr("specimen.json", json.dumps(facts, indent=1), zipfile.ZIP_DEFLATED)
        for path in dict.fromkeys(paths):
            if path not in missing:
                pack.writestr(path, inside(folder, path).read_bytes())
    return write_whole(out, file.getvalue())


def _facts(campaign: Campaign, specimen: Specimen, history: History) -> dict[str, Any]:
    bench = bench_at(campaign, specimen.reference.time if specimen.reference else None)
    unnamed = {"kind", "specimen", "time"}
    return {
        "version": version("fatigue-rig"),
        "tested_with": sorted({connection.version for connection in campaign.connections}),
        "simulated": campaign.simulated,
        "joint": campaign.joint(specimen).model_dump(mode="json", include=_JOINT),
        "cameras": [
            {key: camera.get(key) for key in _CAMERA}
            | {"corrected": bool(camera.get("correction"))}
            for camera in bench.get("cameras", [])
        ],
        "outcome": specimen.outcome,
        "broke": specimen.broke and specimen.broke.model_dump(mode="json", exclude=unnamed),
        "reference": specimen.reference.frames if specimen.reference else {},
        "inspections": [x.model_dump(mode="json", exclude=unnamed) for x in history.inspections],
        "measurements": [x.ruled.model_dump(mode="json") for x in specimen.findings if x.ruled],
        "cracks_after_removal_mm": [
            x.crack_mm for x in specimen.findings if x.crack_mm is not None
        ],
    }
