"""A thermal camera's frames, from a NumPy file or a multi-page TIFF, read a few at a time."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from zipfile import BadZipFile

import cv2
import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError

MAX_PIXELS = 2_000_000
MAX_WHOLE_BYTES = 2_000_000_000  # a TIFF or .npz file is held in memory, and an .npy file is not
_CHUNK_PIXELS = 8_000_000

Pixels = NDArray[np.generic]


@dataclass(frozen=True)
class Stack:
    """Its errors do not name the file, which is the caller's to add."""

    frames: Pixels | Sequence[Pixels]
    shape: tuple[int, ...]

    def __post_init__(self) -> None:
        if len(self.shape) != 3 or 0 in self.shape:
            raise InputError(
                f"its shape is {self.shape}, not (frames, rows, columns); "
                "save temperatures or raw counts, not colour pictures"
            )
        if self.shape[1] * self.shape[2] > MAX_PIXELS:
            raise InputError(f"its frames have more than the limit of {MAX_PIXELS:,} pixels")

    def chunks(self) -> Iterator[NDArray[np.float64]]:
        count, rows, columns = self.shape
        size = _CHUNK_PIXELS // (rows * columns)
        for start in range(0, count, size):
            stored = np.asarray(self.frames[start : start + size])
            if stored.dtype.kind not in "iuf":
                raise InputError(f"it holds {stored.dtype} values, not real numbers")
            chunk = stored.astype(float)
            if not (sound := np.abs(chunk) < 1e30).all():
                frame, row, column = np.argwhere(~sound)[0]
                raise InputError(
                    f"frame {start + frame} has no number at row {row}, column {column}; "
                    "fill dead pixels with a constant"
                )
            yield chunk


def read_stack(path: Path) -> Stack:
    with path.open("rb") as file:
        start = file.read(6)
    is_tiff = start.startswith((b"II", b"MM"))
    if not is_tiff and not start.startswith((b"\x93NUMPY", b"PK")):
        raise InputError("not a NumPy file (.npy or .npz) or a TIFF file")
    if start != b"\x93NUMPY" and path.stat().st_size > MAX_WHOLE_BYTES:
        raise InputError(f"larger than the limit of {MAX_WHOLE_BYTES:,} bytes; save it as .npy")
    return _tiff(path) if is_tiff else _numpy(path)


def _numpy(path: Path) -> Stack:
    try:
        array = np.load(path, mmap_mode="r")
        if not isinstance(array, np.ndarray):
            with array as archive:
                if sum(item.file_size for item in archive.zip.infolist()) > MAX_WHOLE_BYTES:
                    raise InputError(f"unpacks to over {MAX_WHOLE_BYTES:,} bytes; save it as .npy")
                stacks = [each for each in archive.values() if np.ndim(each) == 3]
            if len(stacks) != 1:
                raise InputError(f"it holds {len(stacks)} arrays of frames, and must hold one")
            (array,) = stacks
    except InputError:
        raise
    # Windows refuses with an OSError to map more than a file holds.
    except (ValueError, OSError, EOFError, BadZipFile, SyntaxError, TokenError, zlib.error) as why:
        raise InputError(f"cut off or damaged, or not an array of numbers ({why})") from None
    return Stack(array, array.shape)


def _tiff(path: Path) -> Stack:
    content = np.memmap(path, np.uint8, "r")

    def pages(most: int) -> Sequence[Pixels]:
        # On a damaged file, OpenCV would print a complaint for every page.
        level = cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
        try:
            return cv2.imdecodemulti(content, cv2.IMREAD_UNCHANGED, None, (0, most))[1]
        except cv2.error:
            return []
        finally:
            cv2.utils.logging.setLogLevel(level)

    if not (first := pages(1)):
        raise InputError("the TIFF file is cut off or damaged")
    most = MAX_WHOLE_BYTES // first[0].nbytes
    if len(found := pages(most + 1)) > most:
        raise InputError(f"unpacks to over {MAX_WHOLE_BYTES:,} bytes; save it as .npy")
    if len(found) < 2:
        raise InputError("only one page of it can be read: it is a single picture, or cut off")
    for number, page in enumerate(found, 1):
        if page.shape != first[0].shape:
            raise InputError(f"page {number} is not of the first page's size")
    return Stack(found, (len(found), *first[0].shape))
