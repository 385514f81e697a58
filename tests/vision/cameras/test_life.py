"""Rendered frames through x264, read from a file so that nothing depends on timing."""

import math
import shutil

import cv2
import numpy as np
import pytest

from simulators.scene import Crack
from tests.vision.rtsp import constant_rate, decoded, encode
from tests.vision.stage import cycling, film
from vision.cameras.life import LifeWatch

pytestmark = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg on the PATH")
FPS = 30
# So coarse that the sensor's noise comes through only in key frames.
COARSE = ("-crf", "28")


def watched(path, frames, quality):
    """Whether life is seen after the first second, and how many different frames were sent."""
    clip = encode(path / "clip.mp4", frames, FPS, FPS, quality)
    watch, sent = LifeWatch(), set()
    for number, (gray, is_key) in enumerate(decoded(clip)):
        if is_key:
            watch.key_frame()
        if number >= FPS and number % 4 == 0:
            watch.see(gray)
            sent.add(gray.tobytes())
    return watch.alive, len(sent)


@pytest.mark.parametrize(
    "quality", [("-crf", "20"), constant_rate(80), (*constant_rate(200), "-intra-refresh", "1")]
)
def test_a_frozen_picture_that_the_encoder_keeps_changing_shows_no_life(tmp_path, quality):
    frames = film(cycling, 10, FPS)
    alive, different = watched(tmp_path, frames + frames[-1:] * 4 * FPS, quality)
    assert different > 10
    assert not alive


def test_noise_shows_life_in_a_specimen_at_rest(tmp_path):
    assert watched(tmp_path, film(lambda _: 0.8, 3 * FPS, FPS), ("-crf", "20"))[0]


@pytest.mark.parametrize(
    ("opening", "alive"),
    [(cycling, True), (lambda time_s: 0.8 * max(time_s - 1, 0), True), (lambda _: 0.8, False)],
    ids=["cycling", "ramp", "at rest"],
)
def test_only_motion_shows_life_where_no_noise_comes_through(tmp_path, opening, alive):
    assert watched(tmp_path, film(opening, 2 * FPS, FPS), COARSE)[0] is alive


def test_a_long_crack_that_opens_does_not_hide_the_motion(tmp_path):
    cracks = (Crack("front", 1, 1.0, 21.0, side=1),)
    frames = film(lambda time_s: 0.8 * max(time_s - 1, 0), 2 * FPS, FPS, cracks=cracks)
    assert watched(tmp_path, frames, COARSE)[0]


def test_a_clock_on_a_frozen_picture_shows_no_life(tmp_path):
    (frozen,) = film(cycling, 1, FPS)
    frames = [
        cv2.putText(frozen.copy(), f"12:00:{math.floor(time_s):02}", (10, 30), 0, 0.8, 255, 2)
        for time_s in np.arange(5 * FPS) / FPS
    ]
    assert not watched(tmp_path, frames, ("-crf", "20"))[0]
