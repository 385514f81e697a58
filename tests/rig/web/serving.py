"""A dashboard, in a process or a thread of its own, and a browser to look at it."""

import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import uvicorn

from rig.web.app import create_app

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)


@contextmanager
def served(*folders):
    """Gives the address, without its last slash, and the process."""
    command = [sys.executable, "-m", "rig", "serve", "--port", "0", *map(str, folders)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1].rstrip("/"), process
        finally:
            process.kill()


@contextmanager
def served_here(*folders):
    """Gives the address. A thread is spared the seconds that a new process spends on imports."""
    server = uvicorn.Server(uvicorn.Config(create_app(folders), log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as pool:
        pool.submit(server.run, [listener])
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM) as it,
    ):
        yield it
