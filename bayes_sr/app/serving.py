"""Serves the page to this computer alone, and leaves no file behind.

The server answers only its own page, and the page can load nothing from anywhere else.
"""

import base64
import hashlib
import os
import re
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
from typing import Any

import uvicorn
from shiny import App
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bayes_sr.app import layout
from bayes_sr.app.tab import Tab
from bayes_sr.errors import BayesSRError
from bayes_sr.reading import sheet

_LOOPBACK = "127.0.0.1"
#: Another site can point its own name at this computer, so the name that was asked for matters.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")


def serve(port: int, browser: bool, say: Callable[[str], None]) -> None:
    """Serve the page until Ctrl-C. If the port is 0, the system picks a free one."""
    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), lambda *_: sys.exit())
    with (
        _listening(port) as listener,
        tempfile.TemporaryDirectory(prefix="bayes-sr-", ignore_cleanup_errors=True) as root,
        suppress(KeyboardInterrupt),
    ):
        tempfile.tempdir = root  # where Shiny receives uploads, and each tab keeps its own
        static = Path(__file__).resolve().with_name("static")
        start_tab: Callable[..., Any] = partial(Tab, Path(root))
        app = App(layout.page(), start_tab, static_assets=static, test_mode=False)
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
    """Open the port on the loopback address, or say why that failed."""
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise BayesSRError(
            f"Cannot use port {port}: {os.strerror(error.errno or 0)}. Give another, or leave "
            "--port out to have a free one chosen."
        ) from None


def guarded(app: ASGIApp, page: str) -> ASGIApp:
    """Wrap the app so that it refuses other sites' requests and sends a content security policy.

    The scripts in the HTML of `page` are the only inline ones that the policy lets run.
    """
    scripts = " ".join(map(_hashed, re.findall(r"<script>(.*?)</script>", page, re.DOTALL)))

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await app(scope, receive, send)
        headers = Headers(scope=scope)
        if refusal := _refusal(scope, headers):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close"})
            return await refusal(scope, receive, send)

        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_policy(headers["host"], scripts))
            await send(message)

        return await app(scope, receive, with_policy)

    return answer


def _hashed(script: str) -> str:
    """Return the name by which the policy allows one inline script."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _refusal(scope: Scope, headers: Headers) -> PlainTextResponse | None:
    """Return the response to a request from another site or an oversized upload, or None."""
    own = f"http://{(host := headers.get('host', ''))}"
    origin = headers.get("origin", None if scope["type"] == "websocket" else own)
    from_here = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    if not (_OWN_HOST.fullmatch(host) and origin == own and from_here):
        return PlainTextResponse("Type the address that bayes-sr printed into the browser.", 403)
    if scope.get("method") == "POST":
        if not (size := headers.get("content-length", "")).isdecimal():
            return PlainTextResponse("An upload has to state its size.", 411)
        if int(size) > sheet.BYTES:
            return PlainTextResponse(str(sheet.beyond("The file", sheet.BYTES, "bytes")), 413)
    return None


def _policy(host: str, scripts: str) -> dict[str, str]:
    """Return the headers that keep the browser from loading or sending anything elsewhere."""
    return {
        "Content-Security-Policy": f"default-src 'none'; script-src 'self' {scripts}; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self'; "
        f"connect-src 'self' ws://{host}; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'",
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
    }
