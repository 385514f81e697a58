"""Speed, memory and accuracy of six 1080p cameras on a 16-weld joint, beside a ridge filter."""

import math
import os
import shutil
import statistics
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import psutil
from skimage.filters import sato

from simulators.camera import weld_groups
from simulators.options import Joint
from simulators.render import Mount, Renderer
from simulators.render_plate import FACES, joined
from simulators.scene import Scene
from simulators.specimen import Specimen
from vision.cameras.bank import Bank
from vision.cameras.settings import CameraSettings
from vision.cameras.sources.frame import Frame, encode_jpeg
from vision.detectors.crack_detector import CrackDetector
from vision.geometry.row import Row

ROW = Row(16, 20.0, 321.0)
SIZE_PX, PX_PER_MM = (1920, 1080), 15.0
STAGES, SETS_EACH = 20, 4
BURST_FRAMES = 8
SEED = 2026


def growing_cracks():
    """The reference, then the last quarter of a specimen's life and a little beyond."""
    specimen = Specimen(SEED, 1, Joint(ROW.welds, ROW.pitch_mm, ROW.width_mm), 1e6)
    scenes = [Scene(SEED, 1, ROW.welds, ROW.pitch_mm, ROW.width_mm, (), lambda _: 0.8)]
    for stage in range(1, STAGES + 1):
        specimen.wear = specimen.failure_wear * (0.75 + 0.3 * stage / STAGES)
        scenes.append(replace(scenes[0], cracks=specimen.cracks(), stroke_mm=0.02 * stage))
    return scenes


def errors_mm(scene, inspection):
    """The error of each length of 10 mm or more. NaN where it was reported unknown."""
    errors = []
    for crack in scene.cracks:
        whole = joined(scene.cracks, crack.face)
        true_mm = next(end - start for _, start, end in whole if start <= crack.start_mm <= end)
        seen_mm = inspection.lengths_mm[crack.face][crack.weld - 1]
        errors += [math.nan if seen_mm is None else seen_mm - true_mm] * (true_mm >= 10)
    return errors


def record(folder, scenes):
    """A folder of JPEG frames for each camera. Each stage of the cracks is shown several times."""
    cameras = []
    for face in FACES:
        for welds in weld_groups(ROW.welds, 3):
            name = f"{face}-{welds[0]}"
            (folder / name).mkdir()
            renderer = Renderer(Mount(face, welds, PX_PER_MM, SIZE_PX), scenes[0])
            for stage, scene in enumerate(scenes):
                last = folder / name / f"{stage * SETS_EACH}.jpg"
                last.write_bytes(renderer.jpeg(renderer.frame(scene, stage), stage))
                for number in range(max((stage - 1) * SETS_EACH + 1, 0), stage * SETS_EACH):
                    shutil.copy(last, last.with_stem(str(number)))
            cameras.append(
                CameraSettings(name=name, face=face, source=str(folder / name), welds=list(welds))
            )
    return cameras


def run_bank(cameras, scenes):
    with Bank(cameras, time.monotonic) as bank:
        bank.take_reference(ROW)
        processes = [psutil.Process(pid) for pid in (os.getpid(), *bank.pids.values())]
        errors, memory_mb, spent_s = [], [], 0.0
        cpu_s = -sum(sum(process.cpu_times()[:2]) for process in processes)
        for scene in scenes[1:]:
            started_s = time.perf_counter()
            inspections = [bank.inspect(25.0) for _ in range(SETS_EACH)]
            spent_s += time.perf_counter() - started_s
            errors += errors_mm(scene, inspections[-1])
            memory_mb.append(sum(process.memory_info().rss for process in processes) / 1e6)
        cpu_s += sum(sum(process.cpu_times()[:2]) for process in processes)
    sets = STAGES * SETS_EACH
    print(f"{sets} sets of six {SIZE_PX[0]} x {SIZE_PX[1]} frames at {PX_PER_MM:g} px/mm")
    print(f"  {sets / spent_s:.1f} sets a second; {1000 * cpu_s / sets:.0f} ms of CPU a set")
    print(f"  memory at each quarter: {[round(mb) for mb in memory_mb[4::5]]} MB")
    print(f"  {np.sum(np.abs(errors) <= 0.5)} of {len(errors)} lengths from 10 mm within 0.5 mm")


def full_look(scenes):
    """A burst from each camera in turn, on one core: decoding, lines, opening and the drawing."""
    cycling = replace(scenes[-1], opening=lambda t: 0.55 + 0.45 * math.sin(2 * math.pi * 25 * t))
    total_ms = wall_s = 0.0
    for face in FACES:
        for welds in weld_groups(ROW.welds, 3):
            renderer = Renderer(Mount(face, welds, PX_PER_MM, SIZE_PX, painted=True), scenes[0])
            reference = Frame(renderer.jpeg(renderer.frame(scenes[0], 0), 0)).gray
            detector = CrackDetector(reference, len(welds), ROW.pitch_mm)
            times_s = 100 + np.arange(BURST_FRAMES) / 30
            jpegs = [renderer.jpeg(renderer.frame(cycling, t), t) for t in times_s]
            started_s = time.perf_counter()
            total_ms += cpu_ms(partial(look, detector, jpegs))
            wall_s += time.perf_counter() - started_s
    print(f"A full look, {BURST_FRAMES} frames from each camera in turn on one core:")
    print(f"  {wall_s:.2f} s, and {total_ms / 1000:.2f} s of CPU")


def look(detector, jpegs):
    burst = [Frame(jpeg).gray for jpeg in jpegs]
    view = detector.measure(burst)
    encode_jpeg(detector.draw(burst[view.frame], view))


def cpu_ms(work):
    started_s = time.process_time()
    work()
    return 1000 * (time.process_time() - started_s)


def beside_sato(camera):
    folder = Path(camera.source)
    detector = CrackDetector(
        Frame((folder / "0.jpg").read_bytes()).gray, len(camera.welds), ROW.pitch_mm
    )
    jpegs = [(folder / f"{n * SETS_EACH}.jpg").read_bytes() for n in range(1, STAGES + 1)]
    ours_ms = statistics.median(
        cpu_ms(lambda jpeg=jpeg: detector.measure([Frame(jpeg).gray])) for jpeg in jpegs
    )
    gray = Frame(jpegs[-1]).gray
    decode_ms = statistics.median(cpu_ms(lambda jpeg=jpeg: Frame(jpeg).gray) for jpeg in jpegs)
    sato_ms = statistics.median(cpu_ms(lambda: sato(gray, sigmas=(1, 2, 3))) for _ in range(3))
    print(f"One frame on one core: {ours_ms:.1f} ms, of which decoding {decode_ms:.1f} ms")
    print(f"  sato, on the decoded frame: {sato_ms:.0f} ms, {sato_ms / ours_ms:.0f} times as long")


def main():
    cv2.setNumThreads(1)
    scenes = growing_cracks()
    with tempfile.TemporaryDirectory() as folder:
        cameras = record(Path(folder), scenes)
        run_bank(cameras, scenes)
        beside_sato(cameras[1])
    full_look(scenes)


if __name__ == "__main__":
    main()
