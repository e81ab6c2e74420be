"""One open page: the Shiny session that answers each change of its form."""

from __future__ import annotations

import asyncio
import logging
import mimetypes
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any
from urllib.parse import quote

from attrs import asdict, frozen
from shiny import Inputs, Session, reactive
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from seabird.present.app.downloads import download
from seabird.present.app.page import results
from seabird.present.app.tool import Answer, Tool, Visitor

_FAILED = "SeaBird could not work this out. Change the scenario, or tell whoever runs this page."


class _Superseded(Exception):
    """The form has changed again, or the page has closed."""


@frozen
class _Result:
    number: int
    answers: Sequence[Answer]
    report: str | None


class Conversation:
    """Does one piece of work at a time, away from the event loop, and only for the latest form."""

    def __init__(self, tool: Tool, threads: Executor, inputs: Inputs, session: Session) -> None:
        self._tool, self._threads, self._session = tool, threads, session
        self._visitor = Visitor(tool)
        self._turn = asyncio.Lock()
        self._latest: Mapping[str, Any] | None = None
        self._task: asyncio.Task[None] | None = None
        self._result: _Result | None = None
        self._answered = 0
        self._downloads = session.dynamic_route("file", self._download)  # type: ignore[arg-type]
        session.set_message_handler("uploadInit", None)
        session.on_ended(lambda: self._ask(None))

        @reactive.effect
        def _on_change() -> None:
            self._ask(inputs.form())

    def _ask(self, form: object) -> None:
        self._latest, self._result = form if isinstance(form, Mapping) else None, None
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._keep_up())

    async def _keep_up(self) -> None:
        done = None
        while self._latest is not None and self._latest is not done:
            form = self._latest
            try:
                result, reply = await self._in_turn(self._answer, form)
            except _Superseded:
                continue
            except Exception:
                logging.getLogger(__name__).exception("A scenario could not be worked out")
                result, reply = None, {"failure": _FAILED}
            if form is self._latest:
                self._result, done = result, form
                reply["revision"] = form.get("revision")
                await self._session.send_custom_message("answer", reply)

    async def _in_turn(self, work: Any, *arguments: Any) -> Any:
        async with self._turn:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    def _answer(self, form: Mapping[str, Any]) -> tuple[_Result, dict[str, Any]]:
        def stop_if_superseded(stage: str, done: int, total: int) -> None:
            if form is not self._latest:
                raise _Superseded

        answers = self._visitor.answers(form.get("scenarios"), stop_if_superseded)
        self._answered += 1
        result = _Result(self._answered, answers, self._tool.report_for(form.get("report")))
        address = f"{self._downloads}&result={result.number}&file="
        return result, {
            "html": results(self._tool, answers, result.report, address),
            "messages": [[asdict(message) for message in each.messages] for each in answers],
        }

    async def _download(self, request: Request) -> Response:
        result, asked = self._result, request.query_params
        if result is None or asked.get("result") != str(result.number):
            return PlainTextResponse("The scenarios have changed. Use the page's new links.", 409)
        wanted = asked.get("file", "")
        found = await self._in_turn(download, self._tool, result.answers, result.report, wanted)
        if found is None:
            return PlainTextResponse("The page offers no such file.", 404)
        name, content = found
        headers = {
            "Content-Disposition": f"attachment; filename*=utf-8''{quote(name)}",
            "Cache-Control": "no-store",
        }
        kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
        return Response(content, headers=headers, media_type=kind)
