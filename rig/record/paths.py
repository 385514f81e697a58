"""Where files lie in a campaign's folder. Users' text never becomes a path as it is."""

import hashlib
import os
import re
from pathlib import Path

from rig.errors import InputError

LIVE_FOLDER = "live/"


def specimen_path(specimen: int, name: str) -> str:
    return f"specimens/{specimen:04d}/{name}"


def live_frame_path(camera: str) -> str:
    """The camera's newest view, with its cracks drawn once there is a reference."""
    return f"{LIVE_FOLDER}{slug(camera)}.jpg"


def slug(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:40]
    return plain if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def inside(folder: Path, relative: str) -> Path:
    """A record from elsewhere could name any path, so each is checked before it is read."""
    path = (folder / relative).resolve()
    if not path.is_relative_to(folder.resolve()):
        raise InputError(f"{folder}: {relative!r} lies outside the campaign's folder")
    return path


def seen_from(folder: Path, path: Path) -> str:
    """A relative path lets a campaign move together with its plan and bench files."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # It is on another drive.
        return path.resolve().as_posix()
