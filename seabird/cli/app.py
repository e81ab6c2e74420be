"""`seabird app`."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from seabird.cli.common import (
    ModelFile,
    Variant,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.options.projection import AppOptions


@with_flags(AppOptions)
def app(
    model: ModelFile,
    *,
    variant: Variant = "base",
    options: Keywords,
    host: Annotated[str, typer.Option(help="0.0.0.0 lets other computers in.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 8000,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the page.")] = False,
) -> None:
    """Serve a page on which managers add threats and compare scenarios."""
    import threading
    import webbrowser

    from seabird.results.table import optional

    optional("shiny", "The scenario tool")

    from seabird.api.app import scenario_tool
    from seabird.present.app import server
    from seabird.present.terminal import progress_bars, say, show_warnings

    server.listen(host, port).close()  # a port in use is reported before a long fit
    with progress_bars() as bars:
        stages = set()

        def progress(stage: str, done: int, total: int) -> None:
            bars(stage, done, total)
            if stage not in stages and not sys.stderr.isatty():
                stages.add(stage)
                say(f"{stage}...", error=True)

        tool = scenario_tool(model, variant, **options, progress=progress)
    say(tool.basis.source)
    show_warnings([*tool.projector.warnings, *tool.projector.baseline.warnings])
    with server.listen(host, port) as listener:
        address = server.address_of(listener)

        def ready() -> None:
            if not server.is_private(listener.getsockname()[0]):
                say("Anyone who can reach this computer can use the page: it has no password.")
            say(f"The scenario tool is at {address} (Ctrl+C stops it)", "bold")
            if sys.stdout.isatty() and not no_browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

        server.serve(tool, listener, ready)
