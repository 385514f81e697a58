import cv2
import numpy as np
import pytest

from simulators.render import Mount, Renderer
from tests.vision.stage import Stage
from vision.cameras.check import check_cameras
from vision.cameras.quality import blur_px, sharpness
from vision.cameras.settings import CameraSettings
from vision.geometry.row import Row


def check(stage, folder, cameras=None, row=None, frequency_hz=25):
    cameras, row = cameras or stage.settings, row or stage.row
    return check_cameras(cameras, row, folder, frequency_hz=frequency_hz, stepped=True)


def said(findings, level):
    return " | ".join(text for found, text in findings if found == level)


def test_a_good_bank_passes_and_its_views_are_saved_in_a_new_folder(tmp_path):
    with Stage() as stage:
        findings = check(stage, tmp_path / "new" / "views")
    # The simulator's steel is bare.
    assert [level for level, _ in findings] == ["ok", "warning"] * 2
    assert "too little grain" in findings[1][1]
    assert "10.0 px/mm" in findings[0][1]
    for name in ("front", "back", "front-original", "back-original"):
        assert cv2.imread(str(tmp_path / "new" / "views" / f"{name}.jpg")) is not None


def test_a_coarse_locked_and_lonely_camera_is_warned_of(tmp_path):
    with Stage(px_per_mm=5, fps=25) as stage:
        camera = stage.settings[0].model_copy(update={"exposure": 20, "gain": 0})
        warnings = said(check(stage, tmp_path, [camera]), "warning")
    assert "exposure, gain cannot be set for this source" in warnings
    assert "such as 30 fps" in warnings
    assert "too few pixels: 5.0 px/mm" in warnings
    assert "locked to the 25 Hz load" in warnings
    assert "no camera watches the back face" in warnings
    assert "focus" not in warnings


def test_a_dark_camera_a_wrong_weld_count_and_an_uncovered_weld_are_errors(tmp_path):
    with Stage() as stage:
        stage.cameras.fault("camera-dark")
        cameras = [stage.settings[0].model_copy(update={"welds": [1, 2]}), stage.settings[1]]
        errors = said(check(stage, tmp_path, cameras, Row(3, 20.0)), "error")
    assert '"front": its picture is dark' in errors
    assert "no camera covers weld 3 on the front face" in errors
    assert 'camera "back"' in errors
    assert (tmp_path / "back.jpg").exists()


def test_poor_focus_and_glare_are_warned_of(tmp_path):
    scene = Stage().scene
    frame = cv2.GaussianBlur(Renderer(Mount("front"), scene).frame(scene, 0), (0, 0), 3.5)
    cv2.ellipse(frame, (215, 80), (40, 20), 0, 0, 360, 255, -1)
    (tmp_path / "in").mkdir()
    cv2.imwrite(str(tmp_path / "in" / "0.png"), cv2.GaussianBlur(frame, (0, 0), 3.5))
    camera = CameraSettings(name="a", face="front", source=str(tmp_path / "in"))
    warnings = said(check_cameras([camera], Row(2, 20.0), tmp_path), "warning")
    assert "poor focus" in warnings
    assert "glare" in warnings


@pytest.mark.parametrize("sigma_px", [1.5, 3, 5])
def test_blur_is_the_width_of_an_edge(sigma_px):
    edge = np.repeat([[40.0] * 60 + [200.0] * 60], 40, axis=0)
    assert blur_px(cv2.GaussianBlur(edge, (0, 0), sigma_px)) == pytest.approx(sigma_px, rel=0.15)


def photograph(blur_px=0.1, gain=1.0, noise=2):
    scene = Stage().scene
    frame = cv2.GaussianBlur(Renderer(Mount("front"), scene).frame(scene, 0), (0, 0), blur_px)
    noisy = gain * frame + np.random.default_rng(0).normal(0, noise, frame.shape)
    return cv2.imencode(".jpg", noisy.clip(0, 255).astype(np.uint8))[1].tobytes()


@pytest.mark.parametrize("noise", [2, 16])
def test_sharpness_falls_with_blur_and_noise_does_not_pass_for_detail(noise):
    sharp, soft, *blurred = (
        sharpness(photograph(px, noise=noise)).share for px in (0.1, 2, 4, 10, 20, 40)
    )
    assert sharp > 0.75 > soft > 0.35 > max(blurred)


def test_a_dark_frozen_or_damaged_picture_has_no_sharpness():
    good = photograph()
    assert sharpness(good, earlier=photograph(noise=3)).fault is None
    for reading, says in [
        (sharpness(photograph(gain=0.1)), "dark"),
        (sharpness(good, earlier=good), "not changed"),
        (sharpness(good[:500]), "damaged"),
    ]:
        assert reading.share == 0
        assert says in reading.fault
