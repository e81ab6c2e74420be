"""The Shiny application, and the server around it."""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import uvicorn
from htmltools import HTMLDependency
from shiny import App, Inputs, Outputs, Session, ui
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from seabird.errors import refusal
from seabird.present.app.page import body
from seabird.present.app.session import Conversation
from seabird.present.app.tool import Tool

MOST_PAGES = 100  # open at once
_THREADS = 2
_LARGEST_MESSAGE = 256 * 1024
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


def listen(host: str, port: int) -> socket.socket:
    """A listening socket. Port 0 is any that is free."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            hint = "Stop the program that has it, or choose another with --port (0 takes any)."
            raise refusal(f"port {port} is already in use", hint=hint) from None
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        hint = "--host takes an address of this computer, and --port usually 1024 or more."
        raise refusal(f"cannot listen on '{host}', port {port}: {reason}", hint=hint) from None
    # Connections inherit this. Without it, a small reply may wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def is_private(host: str) -> bool:
    """Whether only this computer can reach it."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def serve(tool: Tool, listener: socket.socket, ready: Callable[[], None]) -> None:
    """Serves the page until the process is interrupted."""
    with ThreadPoolExecutor(_THREADS) as threads, contextlib.suppress(KeyboardInterrupt):

        def converse(inputs: Inputs, outputs: Outputs, session: Session) -> None:
            Conversation(tool, threads, inputs, session)

        app = App(_document(tool), converse, static_assets={"/static": _static()})
        guarded = _Guard(app, is_private(listener.getsockname()[0]))
        config = uvicorn.Config(
            guarded, log_level="warning", ws_max_size=_LARGEST_MESSAGE, timeout_graceful_shutdown=2
        )
        config.load()
        ready()
        uvicorn.Server(config).run([listener])


def _static() -> Path:
    return Path(__file__).resolve().with_name("static")


def _document(tool: Tool) -> ui.TagList:
    head = ui.head_content(
        ui.tags.title(f"{tool.title}: scenarios"),
        ui.tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        ui.tags.link(rel="icon", href="data:,"),
        ui.tags.link(rel="stylesheet", href="static/app.css"),
        ui.tags.script(src="static/app.js", defer=""),
    )
    # Takes the place of Shiny's spinners, whose inline script the page's policy forbids.
    no_spinners = HTMLDependency("shiny-busy-indicators", "9999")
    return ui.TagList(head, no_spinners, ui.HTML(body(tool)))


class _Guard:
    """Turns away uploads, other sites' pages and crowds, and forbids loading from elsewhere."""

    def __init__(self, app: ASGIApp, private: bool) -> None:
        self._app, self._private, self._pages = app, private, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        is_page = scope["type"] == "websocket"
        if scope["type"] != "lifespan" and (objection := self._objection(scope)):
            if is_page:
                await send({"type": "websocket.close"})
            else:
                await PlainTextResponse(objection, 403)(scope, receive, send)
            return
        if is_page:
            self._pages += 1
        try:
            await self._app(scope, receive, with_headers)
        finally:
            if is_page:
                self._pages -= 1

    def _objection(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            name, site = urlsplit(f"//{host}").hostname or "", urlsplit(origin or "").netloc
        except ValueError:
            return "This address cannot be read."
        # Another site can point its own name at this computer.
        if self._private and not is_private(name):
            return "This page is only for this computer. Open it by the address that was printed."
        if origin is not None and site not in (host, headers.get("x-forwarded-host")):
            return "Other sites cannot use this page."
        if scope["type"] == "http" and scope["method"] not in ("GET", "HEAD"):
            return "This page takes no uploads."
        if self._pages >= MOST_PAGES and (scope["type"] == "websocket" or scope["path"] == "/"):
            return "Too many people have this page open. Try again later."
        return None
