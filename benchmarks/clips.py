"""Reviews the clips of cracks on real welds: drawn, with real cracks' appearance, and in bursts.

Run with `python -m benchmarks.clips`. The clips' answers are read only to score the result.
"""

import csv
import json
import shutil
import sys
import tempfile
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from rig.review.review import Reviewer
from rig.review.timing import by_listed_times, evenly
from vision.detectors.crack_detector import CrackDetector
from vision.media.drawing import in_colour
from vision.media.footage import Footage
from vision.media.video import VideoFile

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
LATE_STARTS = 10


def tilted(gray, degrees=30):
    height, width = gray.shape
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1)
    turn[:, 2] += (40, (width - height) / 2)
    return cv2.warpAffine(gray, turn, (width + 80, width), flags=cv2.INTER_CUBIC)


def enlarged(gray, times):
    return cv2.resize(gray, None, fx=times, fy=times, interpolation=cv2.INTER_CUBIC)


def noisy(gray, grey):
    noise = np.random.default_rng(int(gray.sum())).standard_normal(gray.shape, np.float32)
    return cv2.add(gray, grey * noise, dtype=cv2.CV_8U)


# Each variant: what is done to a frame, whether that reverses the welds, and the file type.
VARIANTS = {
    "as they are": (None, False, ""),
    "mirrored": (np.fliplr, True, ".bmp"),
    "turned 90 degrees": (np.rot90, True, ".bmp"),
    "turned 30 degrees": (tilted, False, ".bmp"),
    "enlarged 2 times": (partial(enlarged, times=2), False, ".bmp"),
    "MPEG-4 video": (in_colour, False, ".mp4"),
    "Motion JPEG video": (in_colour, False, ".avi"),
    "noise of 16 grey levels": (partial(noisy, grey=16), False, ".bmp"),
    "noise of 28 grey levels": (partial(noisy, grey=28), False, ".bmp"),
}
# Each set of clips: its variants, the shortest length that is scored, and how near that must be.
SETS = {
    "clips": (list(VARIANTS), 10, 0.5),
    "hard_clips": (
        ["as they are", "turned 90 degrees", "MPEG-4 video", "noise of 16 grey levels"],
        10,
        0.5,
    ),
    "bursts": (["as they are"], 12, 1.0),
}


@dataclass
class Score:
    clips: int = 0
    right: int = 0
    # A verdict that is neither right nor `undecided`.
    wrong: int = 0
    cracked: int = 0
    # Of the cracked clips, cut at the last look before failure, and at the first look after it.
    intact_before: int = 0
    intact_after: int = 0
    in_interval: int = 0
    cycle_errors: list = field(default_factory=list)
    # Each is a true length and what was read. A weld reported as unknown is read as NaN.
    lengths_mm: list = field(default_factory=list)

    def errors_mm(self, shortest_mm):
        return np.array([seen - true for true, seen in self.lengths_mm if true >= shortest_mm])


def transformed(clip, variant, scratch):
    change, _, suffix = VARIANTS[variant]
    if change is None:
        return clip
    frames = (np.ascontiguousarray(change(shot.gray)) for shot in Footage(clip).shots())
    if suffix == ".bmp":
        for index, frame in enumerate(frames):
            cv2.imwrite(str(scratch / f"{index}.bmp"), frame)
        return scratch
    with closing(VideoFile(scratch / f"clip{suffix}")) as video:
        for frame in frames:
            video.add(frame)
    return scratch / f"clip{suffix}"


def score_clip(clip, variant, score):
    answers = json.loads((clip / "clip.json").read_text(encoding="utf-8"))
    welds, pitch_mm = len(answers["welds_px"]), answers["pitch_mm"]
    order = list(range(1, welds + 1))[:: -1 if VARIANTS[variant][1] else 1]
    with tempfile.TemporaryDirectory() as scratch:
        footage = Footage(transformed(clip, variant, Path(scratch)))
        if "frequency_hz" in answers:
            clock = by_listed_times(footage, clip / "times.csv", answers["frequency_hz"])
        else:
            clock = evenly(answers["cycles_per_frame"])
        reviewer = Reviewer(footage, clock, partial(CrackDetector, welds=welds, pitch_mm=pitch_mm))
        frames = [frame for frame, _ in reviewer.measure()]
    judge = partial(reviewer.judge, pitch_mm=pitch_mm, failure_length_mm=pitch_mm)
    review, life = judge(frames), answers["failure_cycle"]

    score.clips += 1
    if life is None:
        score.right += review.outcome == "intact"
        score.wrong += review.outcome == "failure"
    else:
        # From when two cracks' tips meet, they may fairly be read as one.
        soonest = min(life, answers.get("tips_meet_cycle") or life)
        if failure := review.failure:
            score.right += order[failure.weld - 1] == answers["failed_weld"]
            score.wrong += order[failure.weld - 1] != answers["failed_weld"]
            score.cycle_errors.append(failure.cycle - min(max(failure.cycle, soonest), life))
            score.in_interval += failure.earliest_cycle <= life and soonest <= failure.latest_cycle
        score.wrong += review.outcome == "intact"
        before = sum(frame.cycle < life for frame in frames)
        score.cracked += 1
        score.intact_before += judge(frames[:before]).outcome == "intact"
        score.intact_after += judge(frames[: before + 1]).outcome == "intact"

    with (clip / "truth.csv").open(encoding="utf-8", newline="") as file:
        for row, frame in zip(csv.DictReader(file), frames, strict=True):
            for weld, seen_mm in zip(order, frame.view.lengths_mm, strict=True):
                true_mm = float(row[f"weld_{weld}_mm"])
                # The answers give each weld's own length, even after two cracks have met.
                met = frame.cycle >= (answers.get("tips_meet_cycle") or life or np.inf)
                if met and (seen_mm or 0) > pitch_mm and frame.view.lengths_mm.count(seen_mm) > 1:
                    continue
                score.lengths_mm.append((true_mm, np.nan if seen_mm is None else seen_mm))
    return review


def started_late(clip, first):
    """The review of a clip without its first frames, so that the reference is already cracked."""
    answers = json.loads((clip / "clip.json").read_text(encoding="utf-8"))
    welds, pitch_mm = len(answers["welds_px"]), answers["pitch_mm"]
    with tempfile.TemporaryDirectory() as scratch:
        for picture in Footage(clip).pictures[first:]:
            shutil.copy(picture, scratch)
        clock = evenly(answers["cycles_per_frame"], first * answers["cycles_per_frame"])
        make = partial(CrackDetector, welds=welds, pitch_mm=pitch_mm)
        reviewer = Reviewer(Footage(Path(scratch)), clock, make)
        return reviewer.judge([frame for frame, _ in reviewer.measure()], pitch_mm, pitch_mm)


def late_starts(name):
    outcomes = Counter()
    for path in sorted((DATA / name).glob("*/clip.json")):
        answers = json.loads(path.read_text(encoding="utf-8"))
        if life := answers["failure_cycle"]:
            last = life // answers["cycles_per_frame"]
            starts = range(last - LATE_STARTS + 1, last + 1)
            outcomes.update(started_late(path.parent, first).outcome for first in starts)
    return dict(outcomes)


def main():
    if not DATA.is_dir():
        sys.exit(f"needs the clips in {DATA}")
    cv2.setNumThreads(1)
    for name, (variants, shortest_mm, within_mm) in SETS.items():
        print(
            f"\n| `{name}` | Right | Wrong | Worst cycle error | Interval holds "
            f"| Lengths from {shortest_mm} mm within {within_mm:g} mm | Longest false length "
            "| Cut before failure: intact | Cut after: intact |"
        )
        print("|---" * 9 + "|")
        for variant in variants:
            score = Score()
            for answers in sorted((DATA / name).glob("*/clip.json")):
                score_clip(answers.parent, variant, score)
            errors_mm = score.errors_mm(shortest_mm)
            false_mm = np.nanmax([seen for true, seen in score.lengths_mm if not true])
            print(
                f"| {variant} | {score.right} of {score.clips} | {score.wrong} "
                f"| {max(map(abs, score.cycle_errors), default=0):,} "
                f"| {score.in_interval} of {len(score.cycle_errors)} "
                f"| {np.mean(np.abs(errors_mm) <= within_mm):.1%} of {len(errors_mm)} "
                f"| {false_mm:.1f} mm | {score.intact_before} of {score.cracked} "
                f"| {score.intact_after} |",
                flush=True,
            )
    for name in ("clips", "hard_clips"):
        print(f"`{name}`, from each of the last {LATE_STARTS} sound frames: {late_starts(name)}")


if __name__ == "__main__":
    main()
