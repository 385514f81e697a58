"""Reads recorded footage: a video, or a folder of pictures in the order a person would count."""

import os
import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from pathlib import Path

import cv2
import numpy as np

from vision.errors import VisionError
from vision.media.suffixes import PICTURE_SUFFIXES
from vision.pixels import Image

MOST_PIXELS = 60_000_000
_MOST_BYTES = 400_000_000
JPEG_START, _JPEG_SCAN, _JPEG_END = b"\xff\xd8", b"\xff\xda", b"\xff\xd9"
# The codes of video whose frames are stored whole start with these. Uncompressed video has none.
_WHOLE_FRAME_CODECS = (b"mjp", b"jpeg", b"ffv", b"hfyu", b"ap", b"png", b"i420", b"y8", b"\0")


@dataclass(frozen=True)
class Shot:
    """One frame. `gray` is None if it cannot be read, and `fault` then says which and why."""

    index: int
    name: str
    gray: Image | None
    time_s: float | None = None
    fault: str = ""


class Footage:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.pictures: list[Path] = []
        # Whether its frames are predicted from each other, as in H.264 and MPEG-4.
        self.predicted = False
        if path.is_dir():
            self.pictures = in_natural_order(file for file in path.iterdir() if is_picture(file))
            if not self.pictures:
                raise VisionError(
                    f"{path}: the folder holds no pictures ({', '.join(PICTURE_SUFFIXES)})"
                )
            self.frames = len(self.pictures)
        elif is_picture(path) and path.exists():
            raise VisionError(f"{path}: one picture is no footage; give a video or a folder")
        else:
            video = self._open()
            # Some formats do not state their length, and others only estimate it.
            self.frames = max(0, round(video.get(cv2.CAP_PROP_FRAME_COUNT)))
            codec = (int(video.get(cv2.CAP_PROP_FOURCC)) % 2**32).to_bytes(4, "little")
            self.predicted = not codec.lower().startswith(_WHOLE_FRAME_CODECS)
            video.release()

    def shots(self, wanted: Container[int] | None = None) -> Iterator[Shot]:
        """The frames in order: all of them, or those with the wanted indices."""
        if not self.pictures:
            yield from self._video_shots(wanted)
        for index, picture in enumerate(self.pictures):
            if wanted is None or index in wanted:
                try:
                    yield Shot(index, picture.name, read_gray(picture))
                except VisionError as error:
                    yield Shot(index, picture.name, None, fault=str(error))

    def skipped_number(self) -> str | None:
        """The picture after a gap in numbering that is otherwise regular."""
        digits = [re.findall(r"\d+", picture.stem) for picture in self.pictures]
        if len(digits) < 4 or not all(digits):
            return None
        steps = [int(after[-1]) - int(before[-1]) for before, after in pairwise(digits)]
        usual, times = Counter(steps).most_common(1)[0]
        odd = [
            picture for picture, step in zip(self.pictures[1:], steps, strict=True) if step != usual
        ]
        return odd[0].name if odd and times >= 0.75 * len(steps) else None

    def _open(self) -> cv2.VideoCapture:
        _require_file(self.path, "file or folder")
        silence_decoders()
        # An absolute path cannot be mistaken for a network address.
        video = cv2.VideoCapture(str(self.path.resolve()), cv2.CAP_FFMPEG)
        if not video.isOpened():
            raise VisionError(
                f"{self.path}: cannot be read as a video; it may be damaged or unfinished"
            )
        return video

    def _video_shots(self, wanted: Container[int] | None) -> Iterator[Shot]:
        video = self._open()
        try:
            for index in count():
                name = f"frame {index}"
                if not video.grab():
                    break
                if wanted is None or index in wanted:
                    time_s = video.get(cv2.CAP_PROP_POS_MSEC) / 1000
                    read, colour = video.retrieve()
                    if read:
                        yield Shot(index, name, cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY), time_s)
                    else:
                        yield Shot(index, name, None, time_s, f"{self.path}: {name} is damaged")
            if index < 0.98 * self.frames - 1:
                fault = f"{self.path}: only {index} of its {self.frames} frames can be read"
                yield Shot(index, name, None, fault=fault)
        finally:
            video.release()


def read_gray(path: Path) -> Image:
    """A picture file as 8-bit grey, or a VisionError that names the file."""
    _require_file(path, "file")
    if path.stat().st_size > _MOST_BYTES:
        raise VisionError(f"{path}: larger than {_MOST_BYTES // 10**6} MB, so it is no frame")
    silence_decoders()
    try:
        gray = decode(path.read_bytes(), cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH)
    except OSError as error:
        raise VisionError(f"{path}: {error.strerror}") from None
    if gray is None:
        raise VisionError(f"{path}: cannot be read; it is damaged, cut short or not a picture")
    if gray.size > MOST_PIXELS:
        raise VisionError(f"{path}: more than {MOST_PIXELS // 10**6} megapixels; crop it")
    return gray if gray.dtype == np.uint8 else _eight_bit(gray)


def decode(data: bytes, flags: int) -> Image | None:
    # Some decoders fill the rest of a JPEG that was cut short with grey, and report nothing.
    if data.startswith(JPEG_START) and _JPEG_END not in data[data.find(_JPEG_SCAN) :]:
        return None
    try:
        return cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        return None


def is_picture(path: Path) -> bool:
    return path.suffix.lower() in PICTURE_SUFFIXES and not path.name.startswith(".")


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """frame_2 comes before frame_10."""

    def key(path: Path) -> list[str | int]:
        parts = re.split(r"(\d+)", path.name.casefold())
        return [int(part) if part.isdecimal() else part for part in parts]

    return sorted(paths, key=key)


def silence_decoders() -> None:
    """They complain on standard error, in words meant for their own developers."""
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)


def _require_file(path: Path, kind: str) -> None:
    if not path.is_file():
        raise VisionError(f"{path}: {'is not a file' if path.exists() else f'no such {kind}'}")


def _eight_bit(deep: Image) -> Image:
    """Industrial cameras keep 10, 12 or 14 bits in a 16-bit file, so scale by the bits in use."""
    deep = np.nan_to_num(deep.astype(np.float32), posinf=0, neginf=0)
    full_scale = 4 ** np.ceil(np.log2(max(float(deep.max()), 1.0)) / 2)
    return cv2.convertScaleAbs(deep, alpha=255 / full_scale)
