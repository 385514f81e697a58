"""Writes a file whole or not at all, and never over an input."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rig.errors import InputError

PAGE = (".html", ".htm")
PLOT = (".png", ".svg", ".pdf")


def write_whole(
    path: Path, content: str | bytes, *, private: bool = False, durable: bool = False
) -> Path:
    """Write a draft and rename it. A failure leaves the earlier file, and nobody reads half of one.

    Only its owner can read a `private` file. A `durable` one is on the disk before it is renamed.
    """
    data = content.encode(errors="replace") if isinstance(content, str) else content
    draft = path.with_name(f"{path.name}.new")
    mode = 0o600 if private else 0o666
    try:
        draft.unlink(missing_ok=True)  # One that a kill left behind would keep its permissions.
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    return path


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse files that would replace an input or each other, or land in an input's folder.

    Call it before any work is done. It makes the folders that the outputs need.
    """
    sources = [path.resolve() for path in inputs if path and path.exists()]
    wanted = [path for path in outputs if path]
    for index, output in enumerate(wanted):
        if output.is_dir():
            raise InputError(f"{output}: this is a folder; give a file name")
        if output.exists() and any(map(output.samefile, sources)):
            raise InputError(f"{output}: the result would overwrite this input; choose a new name")
        if output.resolve() in (other.resolve() for other in wanted[:index]):
            raise InputError(f"{output}: another output has this name; choose a new one")
        if folder := next((s for s in sources if s in output.resolve().parents), None):
            raise InputError(f"{output}: this is inside the input {folder}; choose another folder")
    for output in wanted:
        output.parent.mkdir(parents=True, exist_ok=True)


def require_suffix(path: Path | None, *suffixes: str) -> None:
    """Refuse an output whose name does not say what it holds."""
    if path and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")


def require_folder(out: Path) -> None:
    """Refuse a file where a folder is to be written in. The folder need not exist yet."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file, and --out takes a folder")
