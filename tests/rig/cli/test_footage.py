import csv
import json
import shutil
from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from benchmarks.clips import Score, score_clip, started_late
from rig.errors import InputError
from rig.review.api import review_footage
from tests.vision.steel import eyebrow, photograph, steel
from vision.media.drawing import in_colour
from vision.media.footage import Footage, read_gray
from vision.media.video import VideoFile, write_png

# Weld 2's crack passes 20 mm half-way between frames 8 and 9.
LENGTHS_MM = [0] + [20 * 1.12 ** (frame - 8.5) for frame in range(1, 11)]
JOINT = ("--welds", 2, "--pitch-mm", 20)
EVENLY = (*JOINT, "--cycles-per-frame", 1000)
BEFORE_MIDNIGHT = datetime(2026, 3, 1, 23, 57)


@pytest.fixture(scope="module")
def frames():
    return [
        photograph(steel(eyebrow(2, mm)) if mm else steel(), n) for n, mm in enumerate(LENGTHS_MM)
    ]


@pytest.fixture
def folder(tmp_path, frames):
    (tmp_path / "frames").mkdir()
    for number, frame in enumerate(frames):
        write_png(tmp_path / "frames" / f"f{number}.png", frame)
    return tmp_path / "frames"


@pytest.fixture
def review(answers):
    def run(*arguments):
        (result,) = answers("review", *arguments)
        return result

    return run


def film(path, frames):
    with closing(VideoFile(path, fps=10)) as video:
        for frame in frames:
            video.add(in_colour(frame))
    return path


def refused(done, *words):
    return done.returncode == 2 and not done.stdout and all(word in done.stderr for word in words)


def test_python_gives_what_the_command_prints(review, folder):
    joint = {"welds": 2, "pitch_mm": 20}
    assert review_footage(str(folder), **joint, cycles_per_frame=1000) == review(folder, *EVENLY)
    with pytest.raises(InputError, match="cycles_per_frame"):
        review_footage(folder, **joint, cycles_per_frame=float("nan"))
    with pytest.raises(InputError, match="absent"):
        review_footage(folder / "absent", **joint, cycles_per_frame=1000)


def test_a_frozen_camera_proves_nothing_intact(review, folder):
    for number in range(8, 11):
        shutil.copy(folder / "f7.png", folder / f"f{number}.png")
    result = review(folder, *EVENLY)
    assert result["outcome"] == "undecided"
    assert "has not changed since cycle 7,000" in result["reason"]


def test_a_scale_that_contradicts_the_pitch_proves_nothing_intact(review, folder):
    result = review(folder, *EVENLY, "--px-per-mm", 14)
    assert result["outcome"] == "undecided"
    assert "the welds are 14.3 mm apart, not 20" in result["reason"]
    assert review(folder, *EVENLY, "--px-per-mm", 10.2)["outcome"] == "failure"


def test_footage_that_starts_after_failure_says_so(review, tmp_path):
    for number, mm in enumerate((22, 25, 28)):
        write_png(tmp_path / f"{number}.png", photograph(steel(eyebrow(2, mm - 9, 9)), number))
    result = review(tmp_path, *EVENLY, "--first-cycle", 5000)
    assert (result["outcome"], result["failure_cycle_interval"]) == ("failure", [0, 5000])
    assert any("had failed by the first frame" in warning for warning in result["warnings"])


@pytest.mark.parametrize(("clip", "first"), [("real_200", 20), ("real_200", 22), ("late_200", 21)])
def test_a_faint_real_crack_in_the_first_frame_is_not_subtracted(shared_data, clip, first):
    assert started_late(shared_data / "hard_clips" / clip, first).outcome == "failure"


def test_footage_that_starts_cracked_is_measured(folder):
    for number in range(6):
        (folder / f"f{number}.png").unlink()
    result = review_footage(folder, welds=2, pitch_mm=20, cycles_per_frame=1000)
    assert (result["outcome"], result["weld"]) == ("failure", 2)
    assert result["failure_cycle"] == approx(2500, abs=200)
    assert result["frames"][0]["lengths_mm"] == approx([0, LENGTHS_MM[6]], abs=1)
    assert "Weld 2 has a crack of" in result["warnings"][0]


def test_a_failure_and_its_files(review, folder, frames, tmp_path):
    out = tmp_path / "out"
    files = ["--csv", out / "a.csv", "--video", out / "a.mp4", "--time-lapse", out / "b.avi"]
    result = review(folder, *EVENLY, *files, "--evidence", out)
    assert (result["outcome"], result["weld"]) == ("failure", 2)
    assert result["failure_cycle"] == approx(8500, abs=200)
    assert [frame["lengths_mm"][1] for frame in result["frames"]] == approx(LENGTHS_MM, abs=0.5)

    with (out / "a.csv").open(encoding="utf-8-sig") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["frame"], last["cycle"], last["weld_1_mm"]) == ("f10.png", "10000", "0.0")
    assert Footage(out / "a.mp4").frames == Footage(out / "b.avi").frames == 11
    evidence = read_gray(out / "cycle-000009000-frame-9.png")
    assert np.array_equal(evidence[-400:-200], frames[9])
    assert not np.array_equal(evidence[-200:], frames[9])


def test_cut_short_it_is_intact_with_a_forecast(rig, review, folder):
    for name in ("f9.png", "f10.png"):
        (folder / name).unlink()
    result = review(folder, *EVENLY)
    assert (result["outcome"], result["failure_cycle"], result["weld"]) == ("intact", None, None)
    assert result["forecast_cycle"] == approx(8500, abs=300)
    assert "Intact at cycle 8,000" in rig("review", folder, *EVENLY).stdout


def test_a_view_blocked_to_the_end_is_undecided(review, folder, frames):
    for number in range(5, 11):
        write_png(folder / f"f{number}.png", np.full_like(frames[0], 90))
    result = review(folder, *EVENLY)
    assert (result["outcome"], result["frames"][-1]["lengths_mm"]) == ("undecided", [None, None])


def test_a_videos_own_clock(review, frames, tmp_path):
    video = film(tmp_path / "night.avi", frames)
    result = review(video, *JOINT, "--frequency-hz", 1000, "--first-cycle", 5000)
    assert result["failure_cycle"] == approx(5850, abs=30)


def test_real_time_video_is_looked_at_in_bursts(review, frames, tmp_path):
    closed = frames[0]
    video = film(tmp_path / "a.avi", [f for frame in frames[:4] for f in [closed] * 5 + [frame]])
    result = review(video, *JOINT, "--frequency-hz", 24)
    assert [frame["cycle"] for frame in result["frames"]] == [0, 14, 29, 43]
    assert [f["lengths_mm"][1] for f in result["frames"]] == approx(LENGTHS_MM[:4], abs=0.5)


def test_every_takes_the_most_open_of_a_burst(review, frames, tmp_path):
    closed = frames[0]
    video = film(tmp_path / "night.avi", [f for frame in frames for f in (closed, closed, frame)])
    result = review(video, *EVENLY, "--every", 3)
    assert [frame["cycle"] for frame in result["frames"]] == [0, *range(5000, 33000, 3000)]


@pytest.mark.parametrize(
    "table",
    [
        "time_s\n" + "".join(f"{100 + 40 * n}\n" for n in range(11)),
        "File;Time (ms)\r\n" + "".join(f"f{n}.png;{40000 * n},5\r\n" for n in range(10, -1, -1)),
        "Time (min)\n" + "".join(f"{n * 2 / 3:.6f}\n" for n in range(11)),
        "time\n" + "".join(f"26:{40 * n // 60:02}:{40 * n % 60:02}.5\n" for n in range(11)),
        "file,timestamp\n"
        + "".join(f"f{n}.png,{BEFORE_MIDNIGHT + timedelta(seconds=40 * n)}\n" for n in range(11)),
    ],
)
def test_listed_times(review, folder, tmp_path, table):
    (tmp_path / "times.csv").write_text(table, encoding="utf-8")
    result = review(folder, *JOINT, "--frequency-hz", 25, "--times", tmp_path / "times.csv")
    assert [frame["cycle"] for frame in result["frames"]] == list(range(0, 11000, 1000))


@pytest.mark.parametrize(("step", "warned"), [(0.0005, True), (40, False)])
def test_a_spreadsheets_dates_do_not_pass_for_seconds(review, folder, tmp_path, step, warned):
    table = "time\n" + "".join(f"{46082 + step * n:.4f}\n" for n in range(11))
    (tmp_path / "times.csv").write_text(table, encoding="utf-8")
    result = review(folder, *JOINT, "--frequency-hz", 25, "--times", tmp_path / "times.csv")
    assert any("a spreadsheet's dates" in each for each in result["warnings"]) == warned


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("time_s\n0\n1\n", "2 times for 11 pictures"),
        ("time_s\n" + "5\n" * 10 + "4\n", "row 12"),
        ("time\n" + "23:59:50\n" * 10 + "00:00:10\n", "row 12"),
        ("time\n" + "12:30\n" * 11, "'12:30' is not a time such as"),
        ("frame,time_s\nf0.png,0\n", "no time is listed for f1.png"),
        ("frame,time_s\nf0.png,0\nf0.png,1\n", "listed twice"),
    ],
)
def test_wrong_times(rig, folder, tmp_path, table, words):
    (tmp_path / "times.csv").write_text(table, encoding="utf-8")
    done = rig("review", folder, *JOINT, "--frequency-hz", 25, "--times", tmp_path / "times.csv")
    assert refused(done, "times.csv", words)


def test_an_unreadable_frame_is_refused_or_on_request_skipped(rig, review, folder):
    (folder / "f4.png").write_bytes(b"")
    assert refused(rig("review", folder, *EVENLY), "f4.png", "cannot be read")
    result = review(folder, *EVENLY, "--skip-unreadable")
    assert result["failure_cycle"] == approx(8500, abs=200)
    assert "f4.png" in result["warnings"][0]


def test_a_video_cut_off_before_the_failure_is_not_intact(rig, review, frames, tmp_path):
    video = film(tmp_path / "night.avi", frames)
    video.write_bytes(video.read_bytes()[: video.stat().st_size // 2])
    assert refused(rig("review", video, *EVENLY), "night.avi", "of its 11 frames")
    assert review(video, *EVENLY, "--skip-unreadable")["outcome"] == "undecided"


def test_a_changed_size_is_refused(rig, folder, frames):
    write_png(folder / "f6.png", frames[6][:150])
    assert refused(rig("review", folder, *EVENLY), "f6.png", "460 x 200 to 460 x 150")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--welds", 3, "--pitch-mm", 20, "--cycles-per-frame", 1), "but expected 3"),
        (("--welds", 2, "--pitch-mm", "nan", "--cycles-per-frame", 1), "--pitch-mm"),
        ((*JOINT, "--cycles-per-frame", 0), "--cycles-per-frame"),
        (JOINT, "give either"),
        ((*EVENLY, "--frequency-hz", 25), "give either"),
        ((*JOINT, "--frequency-hz", 25), "carry no times"),
        ((*EVENLY, "--position-px", "12"), "no pixel"),
        ((*EVENLY, "--time-lapse", "a.gif"), ".mp4"),
    ],
)
def test_wrong_arguments(rig, folder, arguments, words):
    assert refused(rig("review", folder, *arguments), words)


def test_what_is_no_footage(rig, tmp_path):
    assert refused(rig("review", tmp_path, *EVENLY), "holds no pictures")
    assert refused(rig("review", tmp_path / "a.mp4", *EVENLY), "no such file")
    (tmp_path / "a.mp4").write_bytes(b"not a video")
    assert refused(rig("review", tmp_path / "a.mp4", *EVENLY), "cannot be read as a video")


def test_no_output_replaces_an_input(rig, folder, frames, tmp_path):
    video = film(tmp_path / "night.avi", frames)
    before = video.read_bytes()
    assert refused(rig("review", video, *EVENLY, "--video", video), "overwrite this input")
    assert refused(
        rig("review", folder, *EVENLY, "--csv", folder / "f3.png"), "overwrite this input"
    )
    assert refused(rig("review", folder, *EVENLY, "--evidence", folder), "its own folder")
    assert video.read_bytes() == before


def test_measure_goes_on_past_a_bad_picture(rig, tmp_path):
    good = tmp_path / "good.png"
    write_png(good, photograph(steel([(5, 2.5), (20, 3.5)], gain=0.3, thickness=2)))
    again = shutil.copy(good, tmp_path / "again.png")
    options = ("--at", "125,30", "--px-per-mm", 10, "--evidence", tmp_path / "out", "--json")
    done = rig("measure", good, tmp_path / "gone.png", again, *options)
    lengths_mm = [json.loads(line)["length_mm"] for line in done.stdout.splitlines()]
    assert lengths_mm == [approx(15.2, abs=0.3), None, approx(15.2, abs=0.3)]
    assert done.returncode == 2
    assert "gone.png: no such file" in done.stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "001-good.png",
        "003-again.png",
    ]


@pytest.mark.parametrize(
    ("clip", "variant"),
    [
        ("clips/clip_01", "turned 90 degrees"),
        ("clips/clip_03", "as they are"),
        ("hard_clips/lopsided_230", "mirrored"),
        ("hard_clips/real_200", "as they are"),
        ("bursts/unseen_43", "as they are"),
    ],
)
def test_clips_of_real_welds(shared_data, clip, variant):
    score = Score()
    score_clip(shared_data / clip, variant, score)
    assert (score.right, score.intact_after) == (1, 0)
    assert score.intact_before == score.cracked or not clip.startswith("clips")
    assert all(abs(error) <= 5000 for error in score.cycle_errors)
    assert score.errors_mm(12) == approx(0, abs=1.1)


@pytest.mark.parametrize(
    ("series", "set_up"),
    [
        ("ct_polished/frames", ("--position-px", "136,232", "--px-per-mm", 14.9)),
        ("nau_growing/aligned", ("--position-px", "125,122", "--px-per-mm", 15)),
        ("pyxel_open_hole/frames", ("--mark-diameter-mm", 6)),
    ],
)
def test_real_cracks_in_other_specimens_are_never_intact(review, shared_data, series, set_up):
    joint = ("--welds", 1, "--pitch-mm", 15, "--cycles-per-frame", 1000)
    result = review(shared_data / "images" / series, *joint, *set_up)
    assert any(frame["lengths_mm"] != [None] for frame in result["frames"])
    assert result["outcome"] != "intact"
