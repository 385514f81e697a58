import shutil
from unittest.mock import Mock, patch

import cv2
import pytest

from simulators.scene import Crack
from tests.vision.rtsp import constant_rate, decoded, encode
from tests.vision.stage import cycling, film
from vision.cameras.inspector import Inspector
from vision.cameras.settings import CameraSettings
from vision.cameras.sources.frame import Burst, Frame


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg on the PATH")
def test_the_seams_between_an_encoders_blocks_are_not_taken_for_cracks(tmp_path):
    # On this steel, comparing the frames finds a crack of 7 mm that is not there.
    steel = {"face": "back", "seed": 4, "number": 2}
    sound = film(cycling, 48, 15, **steel)
    cracked = film(cycling, 24, 15, **steel, cracks=(Crack("back", 2, 24.0, 37.0, side=1),))
    clip = encode(tmp_path / "clip.mp4", sound + cracked, 15, 30, constant_rate(50))
    frames = [Frame(gray) for gray, _ in decoded(clip)]
    source = Mock()
    with patch("vision.cameras.inspector.open_source", return_value=source):
        inspector = Inspector(CameraSettings(name="a", face="front", source=0), stepped=False)
    inspector.restore_reference(2, 20.0, cv2.imencode(".png", frames[0].gray)[1].tobytes())

    def lengths_mm(first):
        source.burst.return_value = Burst(tuple(frames[first : first + 8]), True, predicted=True)
        return inspector.inspect(25, 0, picture=False)[0].lengths_mm

    # A reflection on a rim can read as a millimetre or two.
    assert max(mm for first in range(8, 48, 8) for mm in lengths_mm(first)) < 2.5
    assert lengths_mm(64) == pytest.approx((13, 0), abs=1.5)
