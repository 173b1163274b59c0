"""Serves the page to this machine alone, with its uploads and its downloads."""

import contextlib
import logging
import os
import secrets
import signal
import socket
import webbrowser
from pathlib import Path
from urllib.parse import quote

import uvicorn
from fastapi import FastAPI, Request, Response
from nicegui import core, ui
from starlette.requests import ClientDisconnect

from relnorm import CaseError
from relnorm.app.guard import HOST, Guard
from relnorm.app.screens.frame import Frame
from relnorm.app.work import storage
from relnorm.app.work.answers import Searches, file_name
from relnorm.app.work.session import Session
from relnorm.app.work.worker import unexpected
from relnorm.defaults import FILE_BYTES_MAX
from relnorm.reports.files import Format
from relnorm.text import Language
from relnorm_formulations.errors import refuse

_SECONDS_TO_RECONNECT = 60.0
_PASTED_BYTES_MAX = 50_000_000
_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
"""The signals by which a program is told to end, as when its terminal is closed."""


class _Brief(logging.Formatter):
    """The terminal is told of a failure in one line, as by any command."""

    def format(self, record: logging.LogRecord) -> str:
        error = record.exc_info and record.exc_info[1]
        return str(unexpected(error)) if isinstance(error, Exception) else record.getMessage().strip()


def run(case: Path | None, port: int, opens_browser: bool, lang: str) -> None:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise refuse(
            "port", "{port} cannot be used ({error}): give another, or leave --port out", port=port, error=error
        ) from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    for ending in filter(None, (getattr(signal, name, None) for name in _ENDINGS)):
        signal.signal(ending, signal.default_int_handler if ending == signal.SIGINT else _as_ctrl_c)
    storage.tidy_up()
    (handler := logging.StreamHandler()).setFormatter(None if os.environ.get("RELNORM_TRACEBACK") else _Brief())
    logging.basicConfig(handlers=[handler])
    with (
        listener,
        contextlib.closing(Session(lang)) as session,
        contextlib.closing(Searches(session)) as searches,
        contextlib.suppress(KeyboardInterrupt),
    ):
        if case:
            session.open(case)
        guarded, address = Guard(_application(session, searches), port, token), f"http://{HOST}:{port}/?token={token}"
        print(f"{address}\n{Language(lang).say('app_running')}", flush=True)
        if opens_browser:
            webbrowser.open(address)
        config = uvicorn.Config(
            guarded, log_config=None, log_level="error", timeout_graceful_shutdown=1, ws_max_size=_PASTED_BYTES_MAX
        )
        uvicorn.Server(config).run(sockets=[listener])


def _as_ctrl_c(*_: object) -> None:
    signal.raise_signal(signal.SIGINT)


def _application(session: Session, searches: Searches) -> FastAPI:
    app, uploads = FastAPI(openapi_url=None), dict[str, tuple[str, bytes]]()

    @app.exception_handler(CaseError)
    def refused(_: Request, error: CaseError) -> Response:
        return Response(session.language.tell(error.message), 400, media_type="text/plain")

    @app.exception_handler(Exception)
    def failed(_: Request, error: Exception) -> Response:
        return Response(session.language.tell(unexpected(error)), 500, media_type="text/plain")

    @app.exception_handler(ClientDisconnect)
    def abandoned(*_: object) -> Response:
        return Response(status_code=400)

    @app.post("/upload")
    async def upload(request: Request, name: str) -> str:
        """The page then names the uploads that belong together, by what is returned here."""
        uploads[ticket := secrets.token_hex(8)] = name, await _body(request, name)
        return ticket

    @app.get("/download/{what}")
    def download(what: str, answer: int | None = None) -> Response:
        """A case that came as a workbook goes back as its result's workbook, if that has every change in it."""
        if what == "case":
            what = "xlsx" if session.case.workbook and searches.is_solved else "archive"
        if what == "archive" and session.case.kind:
            state, revision = session.issue()
            name, content = file_name(state.case, revision, ".zip"), storage.archive(state.case, revision)
        elif what in ("archive", "write_back") or f".{what}" in tuple(Format):
            name, content = searches.download(searches.numbered(answer), what)
        else:
            return Response(status_code=404)
        headers = {"Content-Disposition": f"attachment; filename*=utf-8''{quote(name)}"}
        return Response(content, media_type="application/octet-stream", headers=headers)

    def page() -> None:
        Frame(searches, uploads)

    ui.page("/")(page)
    core.app.on_exception(lambda error: setattr(session, "notes", [unexpected(error)]))
    ui.run_with(
        app,
        title="relnorm",
        tailwind=False,
        reconnect_timeout=_SECONDS_TO_RECONNECT,
        gzip_middleware_factory=None,
        binding_refresh_interval=None,
        show_welcome_message=False,
    )
    core.sio.eio.max_http_buffer_size = _PASTED_BYTES_MAX
    return app


async def _body(request: Request, name: str) -> bytes:
    most = FILE_BYTES_MAX
    refusal = refuse(name, "is past the limit of {most:,.0f} MB: split it", code="too_large", most=most / 1e6)
    if (stated := request.headers.get("content-length", "")).isdecimal() and int(stated) > most:
        raise refusal
    content = bytearray()
    async for piece in request.stream():
        content += piece
        if len(content) > most:
            raise refusal
    return bytes(content)
