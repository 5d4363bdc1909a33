"""Lets in only requests that have the key, and that come from the workbench's own page."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_HEADERS = {
    # Plotly writes styles into the page, but no script.
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "referrer-policy": "same-origin",  # The address holds the key.
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


def guarded(app: ASGIApp, key: str, port: int) -> ASGIApp:
    """The application behind its guard. The key is the first part of every path, so relative links carry it along."""
    hosts = {f"{name}:{port}" for name in (HOST, "localhost")}

    def refusal(scope: Scope) -> str:
        """Why the request is refused; empty if it is not."""
        headers = Headers(scope=scope)
        first_part, _, _ = scope["path"][1:].partition("/")
        if not secrets.compare_digest(first_part.encode(errors="replace"), key.encode()):
            return "This address lacks the key. Open the whole address that 'waferstation workbench' printed."
        if headers.get("host") not in hosts:
            return f"The workbench answers only as {HOST}:{port}."
        if headers.get("origin") not in (None, f"http://{headers['host']}"):
            return "The workbench answers only its own page."
        return ""

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        reason = refusal(scope)
        await (PlainTextResponse(reason, 403) if reason else app)(scope, receive, send_with_headers)

    return guard
