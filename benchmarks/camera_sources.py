"""Locks, frozen sensors and whole campaigns, through real H.264 over RTSP and in real time.

It needs `mediamtx` and `ffmpeg` on the PATH. Name some of its parts to run only those.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import cv2
import numpy as np

from rig.errors import EquipmentError
from rig.record.reader import read_campaign
from rig.run import run_campaign
from rig.simulation.process import simulated_bench
from tests.support import edited
from tests.vision.rtsp import MISSING, RtspServer, constant_rate, decoded, encode
from tests.vision.stage import cycling, film
from tests.vision.usb import DirectShow, number_of
from vision.cameras.bank import Bank
from vision.cameras.camera import open_source
from vision.cameras.check import check_cameras
from vision.cameras.life import LifeWatch
from vision.cameras.phase import MAX_GAP, largest_gap
from vision.cameras.settings import CameraSettings
from vision.cameras.sources import opencv, stream
from vision.geometry.row import Row

LOAD_HZ, TRIES, STREAMS = 25.0, 50, 5
WINDOWS_TICK_S = 0.015625
TARGET_CYCLES = 2_000
# For pictures of 430 x 200 pixels. At 1080p, 80 kbit/s would be 2 Mbit/s.
ENCODERS = {
    "CRF 20": ("-crf", "20"),
    "CRF 28": ("-crf", "28"),
    "40 kbit/s": constant_rate(40),
    "80 kbit/s": constant_rate(80),
    "320 kbit/s": constant_rate(320),
    "160 kbit/s, intra refresh": (*constant_rate(160), "-intra-refresh", "1"),
}


def at_rest(_time_s):
    return 0.8


def camera(name, source):
    return CameraSettings(name=name, face="front", source=source)


def rtsp_locks(folder):
    """Each round is a new `rig check` of five 720p streams, on a PC with no core to spare."""
    for fps, rounds in ((25, TRIES // STREAMS), (30, 2)):
        frames = film(at_rest, 2 * fps, fps, (1280, 720))
        clip = encode(folder / f"{fps}.mp4", frames, fps, fps, ("-b:v", "2M"))
        said = Counter()
        with RtspServer(folder) as server:
            cameras = [camera(f"c{n}", server.play(f"c{n}", clip)) for n in range(STREAMS)]
            for _ in range(os.cpu_count() - int(os.getloadavg()[0])):
                busy = subprocess.Popen([sys.executable, "-c", "while True: pass"])
                server.callback(server.enter_context(busy).kill)
            for _ in range(rounds):
                found = check_cameras(cameras, None, folder, frequency_hz=LOAD_HZ)
                for each in cameras:
                    text = " ".join(text for _, text in found if f'"{each.name}"' in text)
                    if f"at {fps}.0 fps it is locked" in text:
                        said["locked"] += 1
                    elif f"{fps}.0 fps" in text and "closed cracks" not in text:
                        said["covers"] += 1
                    else:
                        said["other"] += 1
                        print(text)
        print(f"RTSP, five busy streams at {fps} fps, load {os.getloadavg()[0]:.0f}: {dict(said)}")


def usb_locks(_folder):
    def attempt(fps):
        with closing(open_source(camera("a", fps), stepped=False)) as source:
            burst = source.burst(LOAD_HZ, 0)
        if burst.covers:
            gap = largest_gap([number_of(frame) * LOAD_HZ / fps for frame in burst.frames])
            return "covers" if gap <= MAX_GAP else "covers, WRONGLY"
        return "locked" if abs((burst.fps or 0) - LOAD_HZ) < 0.3 else "no steady rate"

    def ticking():
        return math.floor(time.perf_counter() / WINDOWS_TICK_S) * WINDOWS_TICK_S

    clocks = {"fine": time, "15.6 ms": SimpleNamespace(perf_counter=ticking, sleep=time.sleep)}
    for name, clock in clocks.items():
        with (
            # The camera's number stands for its frame rate.
            patch.object(cv2, "VideoCapture", lambda fps, _: DirectShow(fps, loses=0.05)),
            patch.object(opencv, "USB_BACKEND", cv2.CAP_DSHOW),
            patch.object(stream, "time", clock),
            ThreadPoolExecutor(10) as pool,
        ):
            for fps in (25, 30):
                said = Counter(pool.map(attempt, [fps] * TRIES))
                print(f"DirectShow stand-in at {fps} fps, {name} clock: {dict(said)}")


def still_scenes(folder):
    """Key frames 10 s apart, with nothing sent between them."""
    unchanging = ("-qp", "24", "-x264-params", "ipratio=1")
    exposures = film(at_rest, 4, 25)
    scenes = {"still": np.repeat(exposures, 250, axis=0), "frozen": exposures[:1] * 1000}
    with RtspServer(folder) as server:
        for name, frames in scenes.items():
            clip = encode(folder / f"{name}.mp4", frames, 25, 250, unchanging)
            with Bank([camera(name, server.play(name, clip))], time.perf_counter) as bank:
                for _ in range(3):
                    began_s = time.perf_counter()
                    (survey,) = bank.survey(Row(2, 20.0), None).values()
                    said = survey if isinstance(survey, Exception) else survey.problem or "usable"
                    print(f"{name} scene, after {time.perf_counter() - began_s:.1f} s: {said}")


def signs_of_life(folder):
    """Looks of 5 s each, as long as a camera is given. The first begins as the sensor freezes."""
    fps, looks = 30, 5
    moving = film(cycling, 150, fps)
    scenes = {
        "frozen": moving[:40] + moving[39:40] * 150 * looks,
        "frozen, dull": [gray // 4 + 70 for gray in moving[:40] + moving[39:40] * 150 * looks],
        "cycling": moving[:40] + moving * looks,
        "at rest": (resting := film(at_rest, 150, fps))[:40] + resting * looks,
    }
    for encoder, quality in ENCODERS.items():
        said = {}
        for scene, frames in scenes.items():
            clip = encode(folder / f"{len(said)}.mp4", frames, fps, fps, quality)
            watches = [LifeWatch() for _ in range(looks)]
            for number, (gray, is_key) in enumerate(decoded(clip), -40):
                watch = watches[max(number, 0) // 150]
                if is_key:
                    watch.key_frame()
                if number >= 0 and number % 4 == 0 and not watch.alive:
                    watch.see(gray)
            said[scene] = "".join("A" if watch.alive else "-" for watch in watches)
            clip.unlink()
        print(f"{encoder}, looks that found it Alive: {said}")


def campaign(folder, specimens=3, load_hz=LOAD_HZ, freeze_at_cycle=None):
    """The simulated cameras' pictures are encoded as they are taken, at 15 fps."""
    covered, inspect = [], Bank.inspect

    def counted(bank, frequency_hz, *arguments, **named):
        inspection = inspect(bank, frequency_hz, *arguments, **named)
        covered.extend([inspection.saw_open and not inspection.problems] * bool(frequency_hz))
        return inspection

    target = round(TARGET_CYCLES * load_hz / LOAD_HZ)
    options = {"seed": 4, "target_cycles": target, "frequency_hz": load_hz, "px_per_mm": 10}
    with (
        simulated_bench(folder / "sim", specimens=specimens, **options) as sim,
        RtspServer(folder) as server,
    ):
        edited(sim.plan_path, "[limits]", "[limits]\nretry_for_s = 30")
        for table in sim.settings["cameras"]:
            address = server.relay(table["name"], table["source"], constant_rate(80))
            edited(sim.bench_path, table["source"], address)
            if freeze_at_cycle:
                sim.client.fault("camera-frozen", freeze_at_cycle, camera=table["name"])
        with patch.object(Bank, "inspect", counted), suppress(EquipmentError):
            run_campaign(sim.plan_path, sim.bench_path, folder / "campaign")
        ended = read_campaign(folder / "campaign")
        print(f"at {load_hz:g} Hz, {ended.state}: {ended.activity.reason}")
        print(f"looks while cycling that covered the cycle: {sum(covered)} of {len(covered)}")
        for specimen, life in zip(ended.specimens, sim.client.truth()["lives"], strict=True):
            print(
                f"{specimen.id}: {specimen.outcome} after {specimen.cycles} cycles, failure cycle "
                f"{specimen.failure_cycle}; its true life is {life:,.0f}, and the target {target}"
            )


def locked_campaign(folder):
    campaign(folder, specimens=1, load_hz=15.0)


def frozen_campaign(folder):
    campaign(folder, specimens=1, freeze_at_cycle=500)


def main():
    if MISSING:
        sys.exit(f"needs {' and '.join(MISSING)} on the PATH")
    campaigns = (campaign, locked_campaign, frozen_campaign)
    for part in (rtsp_locks, usb_locks, still_scenes, signs_of_life, *campaigns):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))


if __name__ == "__main__":
    main()
