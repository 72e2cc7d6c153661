"""The page answers only itself, and can load nothing from anywhere else."""

import base64
import hashlib
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bayes_sr.reading import limits

#: Another site can point its own name at this computer, so the name that was asked for matters.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")


def guarded(app: ASGIApp, page: str) -> ASGIApp:
    """The scripts that stand in `page` are the only inline ones that may run."""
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
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _refusal(scope: Scope, headers: Headers) -> PlainTextResponse | None:
    own = f"http://{(host := headers.get('host', ''))}"
    origin = headers.get("origin", None if scope["type"] == "websocket" else own)
    from_here = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    if not (_OWN_HOST.fullmatch(host) and origin == own and from_here):
        return PlainTextResponse("Type the address that bayes-sr printed into the browser.", 403)
    if scope.get("method") == "POST":
        if not (size := headers.get("content-length", "")).isdecimal():
            return PlainTextResponse("An upload has to state its size.", 411)
        if int(size) > limits.BYTES:
            return PlainTextResponse(str(limits.beyond("The file", limits.BYTES, "bytes")), 413)
    return None


def _policy(host: str, scripts: str) -> dict[str, str]:
    return {
        "Content-Security-Policy": f"default-src 'none'; script-src 'self' {scripts}; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self'; "
        f"connect-src 'self' ws://{host}; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'",
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
    }
