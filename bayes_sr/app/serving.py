"""Starting the page on this computer, and leaving nothing behind."""

import os
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import uvicorn
from shiny import App

from bayes_sr.app import layout
from bayes_sr.app.guard import guarded
from bayes_sr.app.tab import Tab
from bayes_sr.errors import BayesSRError

_LOOPBACK = "127.0.0.1"


def serve(port: int, browser: bool, say: Callable[[str], None]) -> None:
    """Until Ctrl-C. With the port 0, the system picks a free one."""
    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), lambda *_: sys.exit())
    with (
        _listening(port) as listener,
        tempfile.TemporaryDirectory(prefix="bayes-sr-", ignore_cleanup_errors=True) as root,
        suppress(KeyboardInterrupt),
    ):
        tempfile.tempdir = root  # where Shiny receives uploads, and each tab keeps its own
        static = Path(__file__).resolve().with_name("static")
        app = App(
            layout.page(), partial(Tab.start, Path(root)), static_assets=static, test_mode=False
        )
        assert isinstance(app.ui, dict)
        config = uvicorn.Config(
            guarded(app, app.ui["html"]), log_level="warning", timeout_graceful_shutdown=2
        )
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
        say(f"bayes-sr is at {address} for this computer alone. Press Ctrl-C to stop it.")
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        uvicorn.Server(config).run([listener])


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise BayesSRError(
            f"Cannot use port {port}: {os.strerror(error.errno or 0)}. Give another, or leave "
            "--port out to have a free one chosen."
        ) from None
