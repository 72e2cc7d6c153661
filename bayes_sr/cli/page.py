"""`app`."""

from importlib.util import find_spec
from typing import Annotated

import typer

from bayes_sr.cli.output import say
from bayes_sr.errors import BayesSRError


def app(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The port. Default: a free one."),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Open a page in the browser, on this computer, to do all this with no commands."""
    if not find_spec("shiny"):
        raise BayesSRError(
            'The page needs Shiny, which is not installed. In the clone, run pip install ".[app]" '
            "or make app."
        )
    from bayes_sr.app.serving import serve

    serve(port or 0, not no_browser, say)
