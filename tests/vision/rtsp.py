"""A real RTSP server on loopback (MediaMTX), to which FFmpeg publishes real H.264."""

import shutil
import socket
import subprocess
from contextlib import ExitStack

import cv2
import numpy as np

from tests.support import eventually

MISSING = [program for program in ("mediamtx", "ffmpeg") if not shutil.which(program)]
FFMPEG = ["ffmpeg", "-nostdin", "-loglevel", "error"]
# As a network camera encodes: with no frame held back.
H264 = ["-c:v", "libx264", "-preset", "veryfast", "-tune", "zerolatency", "-pix_fmt", "yuv420p"]
ALWAYS_ALIKE = ["-threads", "1"]
# Its defaults listen on every interface, for five protocols.
SETTINGS = """
logLevel: info
rtspAddress: 127.0.0.1:{port}
rtspTransports: [tcp]
rtmp: no
hls: no
webrtc: no
srt: no
paths:
  all_others:
"""


def constant_rate(kbit_s):
    """As most cameras encode: bits that a still picture leaves over go to refining it."""
    return tuple(word for key in ("-b:v", "-maxrate", "-bufsize") for word in (key, f"{kbit_s}k"))


def encode(path, frames, fps, key_every, quality=("-crf", "20")):
    """Save grey frames as a clip of H.264."""
    height, width = frames[0].shape
    raw = ["-f", "rawvideo", "-pix_fmt", "gray", "-s", f"{width}x{height}", "-r", str(fps)]
    keys = ["-g", str(key_every), "-sc_threshold", "0"]
    command = [*FFMPEG, *raw, "-i", "-", *H264, *keys, *quality, *ALWAYS_ALIKE, path]
    subprocess.run(command, input=np.array(frames).tobytes(), check=True)
    return path


def decoded(path):
    """Each grey frame of a clip, and whether it is a key frame."""
    capture = cv2.VideoCapture(str(path), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
    while capture.grab():
        gray = cv2.cvtColor(capture.retrieve()[1], cv2.COLOR_BGR2GRAY)
        yield gray, capture.get(cv2.CAP_PROP_FRAME_TYPE) == ord("I")
    capture.release()


class RtspServer(ExitStack):
    def __init__(self, folder):
        super().__init__()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        (folder / "mediamtx.yml").write_text(SETTINGS.format(port=self._port))
        self._folder, self._log = folder, folder / "mediamtx.log"

    def __enter__(self):
        log = self.enter_context(self._log.open("wb"))
        self._start(["mediamtx", "mediamtx.yml"], stdout=log, cwd=self._folder)
        self._await("listener opened")
        return self

    def play(self, name, clip):
        """Publish a clip, over and over, and give its address."""
        return self._publish(name, ["-re", "-stream_loop", "-1", "-i", clip, "-c", "copy"])

    def relay(self, name, mjpeg_address, quality=("-qp", "20")):
        """Publish a live MJPEG stream as H.264, each frame stamped as it comes."""
        live = ["-fflags", "nobuffer", "-probesize", "32", "-f", "mpjpeg", "-i", mjpeg_address]
        stamp = ["-vf", "settb=1/90000,setpts=(RTCTIME-RTCSTART)/1000000/TB"]
        keep = ["-fps_mode", "passthrough", "-enc_time_base", "1:90000"]
        return self._publish(name, [*live, *stamp, *keep, *H264, "-g", "30", *quality])

    def _publish(self, name, arguments):
        address = f"rtsp://127.0.0.1:{self._port}/{name}"
        self._start([*FFMPEG, *arguments, "-rtsp_transport", "tcp", "-f", "rtsp", address])
        self._await(f"is publishing to path '{name}'")
        return address

    def _start(self, command, **options):
        self.callback(self.enter_context(subprocess.Popen(command, **options)).kill)

    def _await(self, words):
        try:
            eventually(lambda: words in self._log.read_text())
        except AssertionError:
            self.close()
            raise
