"""H.264 from a real RTSP server. benchmarks/camera_sources.py has the slow and the busy cases."""

import socket
from contextlib import closing, suppress
from unittest.mock import patch

import cv2
import numpy as np
import pytest

from tests.support import eventually
from tests.vision.cameras.sources.test_stream import attempt
from tests.vision.rtsp import MISSING, RtspServer, constant_rate, encode
from tests.vision.stage import cycling, film
from vision.cameras.camera import Camera, open_source
from vision.cameras.inspector import Inspector
from vision.cameras.settings import CameraSettings
from vision.cameras.sources.opencv import NetworkFeed
from vision.errors import VisionError

pytestmark = pytest.mark.skipif(bool(MISSING), reason=f"needs {' and '.join(MISSING)} on the PATH")
# With one quantiser for all frames, a picture that does not change is sent unchanged.
UNCHANGING = ("-qp", "24", "-x264-params", "ipratio=1")


def noisy(count):
    return list(np.random.default_rng(1).integers(100, 140, (count, 48, 64), np.uint8))


def settings(address):
    return CameraSettings(name="a", face="front", source=address, timeout_s=2)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """All are opened at once, since each takes some seconds."""
    folder = tmp_path_factory.mktemp("rtsp")
    clips = {
        "25": (noisy(250), 25, 25),
        "30": (noisy(300), 30, 30),
        "still": (np.repeat(noisy(8), 40, axis=0), 25, 40, UNCHANGING),
        "frozen": (noisy(1) * 250, 25, 25, UNCHANGING),
        "refined": (film(cycling, 1, 30) * 150, 30, 30, constant_rate(80)),
        "moving": (film(cycling, 6, 30) * 50, 30, 30, ("-crf", "28")),
    }
    with RtspServer(folder) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENCV_FFMPEG_CAPTURE_OPTIONS", "rtsp_transport;tcp")
        sources = {}
        for name, clip in clips.items():
            address = server.play(name, encode(folder / f"{name}.mp4", *clip))
            sources[name] = server.enter_context(closing(open_source(settings(address), False)))
        yield {**sources, "address": address}


@pytest.mark.parametrize(("fps", "covers"), [(25, False), (30, True)])
def test_the_rate_is_that_of_the_streams_own_stamps(sources, fps, covers):
    burst = eventually(lambda: attempt(sources[str(fps)], 25))
    assert burst.fps == pytest.approx(fps, abs=0.02)
    assert burst.covers is covers


def test_a_still_scene_between_key_frames_is_not_frozen(sources):
    eventually(lambda: attempt(sources["still"]))
    camera = Camera(sources["still"])
    # Only when its two frames are alike does a burst wait for a third.
    assert eventually(lambda: len(camera.burst(None, 0).frames) == 3)


def says_frozen(look):
    try:
        look()
    except VisionError as error:
        return "frozen" in str(error)
    pytest.fail("the frozen picture was accepted")


def resumed(source):
    """An inspector in the middle of a test."""
    with patch("vision.cameras.inspector.open_source", return_value=source):
        inspector = Inspector(settings("rtsp://127.0.0.1/unused"), stepped=False)
    png = cv2.imencode(".png", film(cycling, 1, 30)[0])[1].tobytes()
    inspector.restore_reference(2, 20.0, png)
    return inspector


def sees_open(inspector, frequency_hz):
    with suppress(VisionError):
        return inspector.inspect(frequency_hz, 0, picture=False)[0].saw_open
    return False


def test_a_frozen_picture_that_is_sent_unchanged_is_frozen(sources):
    assert eventually(lambda: says_frozen(lambda: Camera(sources["frozen"]).burst(None, 0)))


def test_a_frozen_picture_that_the_encoder_keeps_refining_is_frozen(sources):
    inspector = resumed(sources["refined"])
    assert not sees_open(inspector, 25)
    assert eventually(lambda: says_frozen(lambda: inspector.inspect(None, 0, False)))


def test_a_moving_specimen_is_seen_through_a_coarse_encoder(sources):
    inspector = resumed(sources["moving"])
    assert eventually(lambda: sees_open(inspector, 25))
    assert eventually(lambda: sees_open(inspector, None))
    assert eventually(lambda: inspector.survey(None, 0.0, None).live)


def test_a_wrong_path_is_told_from_a_camera_that_is_off(sources):
    with pytest.raises(VisionError, match="answers, but sends no video; check the path"):
        NetworkFeed(settings(sources["address"] + "-typo"))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(VisionError, match="nothing answers on port"):
            NetworkFeed(settings(f"rtsp://127.0.0.1:{deaf.getsockname()[1]}/main"))


def test_the_decoder_holds_back_no_frame(sources):
    with closing(NetworkFeed(settings(sources["address"]))) as feed:
        assert feed._capture.get(cv2.CAP_PROP_N_THREADS) == 1
