"""Simulated cameras in front of a specimen that a test can crack, swap and age."""

import math
import time
from dataclasses import replace

import cv2
import numpy as np

from simulators.camera import SimulatedCameras
from simulators.render import Mount, Renderer
from simulators.scene import Crack, Scene
from vision.cameras.settings import CameraSettings
from vision.geometry.row import Row


def cycling(time_s):
    """25 Hz, at its lowest at whole multiples of 0.04 s."""
    return 0.5 - 0.5 * math.cos(2 * math.pi * 25 * time_s)


def film(opening, count, fps, size_px=None, face="front", **changes):
    """Grey frames of a specimen, each with fresh sensor noise."""
    scene = replace(Stage().scene, opening=opening, **changes)
    renderer = Renderer(Mount(face, size_px=size_px), scene)
    jpegs = (renderer.jpeg(renderer.frame(scene, n / fps), n / fps) for n in range(count))
    return [cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_GRAYSCALE) for jpeg in jpegs]


class Stage:
    def __init__(self, welds=2, cameras_per_face=1, stepped=True, px_per_mm=10.0, **options):
        self.time_s = 0.0
        self.now = (lambda: self.time_s) if stepped else time.monotonic
        self.row = Row(welds, 20.0, 20.0 * welds + 1)
        self.mount(1)
        self.cameras = SimulatedCameras(
            7, cameras_per_face, px_per_mm, stepped, self.now, lambda: self.scene, **options
        )

    def __enter__(self):
        self.cameras.start()
        self.tables = self.cameras.settings(self.row.welds)
        self.settings = [CameraSettings(**table) for table in self.tables]
        return self

    def __exit__(self, *exception):
        self.cameras.close()

    def mount(self, number):
        self.scene = Scene(7, number, self.row.welds, 20.0, self.row.width_mm, (), lambda _: 0.8)

    def crack(self, *cracks):
        """Each is a face, a weld, and its ends in mm from the specimen's edge."""
        cracks = tuple(Crack(*crack, side=1) for crack in cracks)
        self.scene = replace(self.scene, cracks=cracks, opening=cycling)
        self.time_s += 100
