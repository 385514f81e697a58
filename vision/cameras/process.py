"""The parent's end of a camera's process.

OpenCV can hang for good inside a driver, and only a process can be killed. It is started as a plain
subprocess: `multiprocessing` would run a user's script again in each child.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from vision.cameras.settings import CameraSettings
from vision.errors import CameraStuck, VisionError

# Importing OpenCV from a cold disk, on a busy computer, with a virus scanner watching.
START_S = 30.0


class CameraProcess:
    """Calls an Inspector: `send`, then `receive`. A lost process is replaced by `send`."""

    def __init__(self, settings: CameraSettings, stepped: bool) -> None:
        self.settings = settings
        # A new process is given this as the arguments of `restore_reference`.
        self.reference: tuple[int, float, bytes] | None = None
        self._stepped = stepped
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._reply: Future[Any] = Future()
        self._deadline_s = 0.0

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def send(self, method: str, *arguments: Any, timeout_s: float) -> None:
        calls = [(method, arguments)]
        # After an interrupted wait, the pipe still holds the answer to an older question.
        if not self._reply.done() or (self._process and self._process.poll() is not None):
            self._kill()
        self._reply = Future()
        with self._lock:
            if self._closed:
                self._reply.set_result(VisionError("it has been closed"))
                return
            if self._process is None:
                try:
                    self._process = _spawn()
                except OSError as error:
                    self._reply.set_result(VisionError(f"its process cannot start ({error})"))
                    return
                restore = [("restore_reference", self.reference)] if self.reference else []
                calls = [("open", (self.settings, self._stepped)), *restore, *calls]
                timeout_s += START_S
            self._deadline_s = time.monotonic() + timeout_s
            # A stopped process blocks whoever writes to it as well as whoever reads.
            threading.Thread(
                target=_exchange, args=(self._process, calls, self._reply), daemon=True
            ).start()

    def receive(self) -> Any:
        """The method's result, or the VisionError that came in its place."""
        try:
            reply = self._reply.result(max(self._deadline_s - time.monotonic(), 0))
        except TimeoutError:
            reply = CameraStuck("its process stopped answering, and will be restarted")
        if isinstance(reply, CameraStuck):
            self._kill()
        return reply

    def close(self) -> None:
        self._closed = True
        self._kill()

    def _kill(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return
        process.kill()
        # A process stuck in a kernel driver may outlive even this.
        with suppress(subprocess.TimeoutExpired):
            process.wait(2)
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    pipe.close()


def _spawn() -> subprocess.Popen[bytes]:
    environment = {
        # Over UDP a lost packet smears the picture, and a smear can look like a crack.
        "OPENCV_FFMPEG_CAPTURE_OPTIONS": "rtsp_transport;tcp",
        # A look's arrays are then reused. Getting them afresh from Linux takes a fifth of its time.
        "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
        "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
        **os.environ,
        "PYTHONPATH": os.pathsep.join(entry or os.curdir for entry in sys.path),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "vision.cameras.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # FFmpeg's complaints quote the address, password and all.
        stderr=subprocess.DEVNULL,
        env=environment,
    )


def _exchange(
    process: subprocess.Popen[bytes], calls: list[tuple[str, Any]], reply: Future[Any]
) -> None:
    assert process.stdin and process.stdout
    try:
        for count, call in enumerate(calls, 1):
            pickle.dump(call, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
            if isinstance(answer, VisionError) and count < len(calls):
                # A process that could not be set up is of no use to the next call either.
                answer = CameraStuck(str(answer))
                break
    except (OSError, EOFError, ValueError, pickle.UnpicklingError):
        answer = CameraStuck("its process ended, and will be restarted")
    reply.set_result(answer)
