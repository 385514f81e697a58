import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vision.steel import photograph, steel
from vision.errors import VisionError
from vision.media.footage import Footage, decode, read_gray
from vision.media.video import write_png, write_time_lapse

GRAY = photograph(steel(welds=1))


def encoded(suffix, picture=GRAY):
    return cv2.imencode(suffix, picture)[1].tobytes()


def test_a_folder_is_read_in_counting_order_without_its_other_files(tmp_path):
    for name in ("f10.png", "F2.PNG", "f1.png", "._f1.png", "notes.txt"):
        write_png(tmp_path / name, GRAY)
    assert [shot.name for shot in Footage(tmp_path).shots()] == ["f1.png", "F2.PNG", "f10.png"]


@pytest.mark.parametrize(
    ("numbers", "after"), [((0, 5, 10, 15, 20), None), ((1, 2, 3, 5, 6), "5.png")]
)
def test_a_gap_in_the_numbering_is_noticed(tmp_path, numbers, after):
    for number in numbers:
        (tmp_path / f"{number}.png").touch()
    assert Footage(tmp_path).skipped_number() == after


@pytest.mark.parametrize("times", [16, 256])
def test_twelve_and_sixteen_bit_pictures_keep_their_contrast(tmp_path, times):
    path = tmp_path / "prøve.tif"
    path.write_bytes(encoded(".tif", GRAY.astype(np.uint16) * times))
    assert np.abs(read_gray(path).astype(int) - GRAY).max() <= 1


@settings(max_examples=40)
@given(st.sampled_from([".jpg", ".png"]), st.floats(0, 0.99))
def test_a_picture_cut_short_is_never_read(suffix, share):
    data = encoded(suffix)
    assert decode(data[: int(share * len(data))], cv2.IMREAD_GRAYSCALE) is None


@pytest.mark.parametrize("suffix", [".mp4", ".avi", ".webm"])
def test_a_time_lapse_of_stored_pictures(tmp_path, suffix):
    frames = [encoded(".jpg"), b"damaged", encoded(".png", GRAY[:101, :151] // 2)]
    path = tmp_path / f"lapse{suffix}"
    assert write_time_lapse(path, [("cycle 1", frame) for frame in frames]) == 2
    first, second = (shot.gray[30:].mean() for shot in Footage(path).shots())
    assert first == pytest.approx(2 * second, rel=0.1)


def test_a_video_that_cannot_be_written_says_so(tmp_path):
    with pytest.raises(VisionError, match="cannot be written"):
        write_time_lapse(tmp_path / "no" / "lapse.mp4", [("", encoded(".jpg"))])


@pytest.mark.parametrize(
    ("name", "predicted"), [("a.avi", False), ("a.mp4", True), ("a.webm", True)]
)
def test_video_that_predicts_its_frames_is_known(tmp_path, name, predicted):
    write_time_lapse(tmp_path / name, [("", np.dstack([GRAY] * 3))])
    assert Footage(tmp_path / name).predicted is predicted
