"""Opens the dashboard's socket and serves it."""

import os
import re
import secrets
import socket
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import uvicorn

from rig.errors import InputError
from rig.web.app import create_app
from rig.web.gate import Gate, is_loopback

SHORTEST_TOKEN = 16


def serve(
    folders: Sequence[Path],
    host: str,
    port: int,
    gate: Gate,
    announce: Callable[[str], None],
) -> None:
    """Run until interrupted. `announce` is given the link once the socket is listening."""
    for folder in folders:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; give the campaign's folder")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}. "
            "Choose another --port or --host."
        ) from None
    if sys.platform != "win32":
        os.nice(5)  # On a busy PC the control loop goes first.
    # A proxy's headers must not change who the client seems to be, nor a log hold the token.
    config = uvicorn.Config(
        create_app(folders, gate),
        log_level="warning",
        access_log=False,
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    with listener:
        announce(link(host, listener.getsockname()[1], gate.token))
        uvicorn.Server(config).run([listener])


def choose_gate(host: str, token: str | None, names: Sequence[str] = ()) -> Gate:
    """Beyond loopback there is always a token: the one given, or a new one."""
    if token is not None and not re.fullmatch(rf"[\w.~-]{{{SHORTEST_TOKEN},200}}", token, re.ASCII):
        raise InputError(f"--token: use at least {SHORTEST_TOKEN} letters, digits, - or _")
    if token is None and (names or not is_loopback(host)):
        token = secrets.token_urlsafe(18)
    return Gate(token, (host, *names))


def link(host: str, port: int, token: str | None) -> str:
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
    query = f"?token={token}" if token else ""
    return f"http://{f'[{name}]' if ':' in name else name}:{port}/{query}"
