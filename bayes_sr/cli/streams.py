"""Standard output and error that cannot turn a verdict into a traceback."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from bayes_sr.errors import BayesSRError
from bayes_sr.files import is_closed_pipe

_WORKFLOW_COMMAND = re.compile(r"((?:^|[\r\n])[^\S\r\n]*)(?=::)")


class _Stream:
    """After a failed write the rest is dropped. If it is `needed`, only a closed pipe may fail."""

    def __init__(self, stream: TextIO, needed: bool) -> None:
        self._stream, self._needed = stream, needed
        self._line = ""  # the start of the line so far, without its indent

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def __iter__(self) -> Iterator[str]:  # pandas takes only what has this for a file
        return iter(self._stream)

    def write(self, text: str) -> int:
        """GitHub Actions runs a line that starts with ::, so such a line gets a backslash."""
        safe = _WORKFLOW_COMMAND.sub(r"\1\\", "." * bool(self._line) + text)[bool(self._line) :]
        self._line = re.split("[\r\n]", self._line + safe)[-1].lstrip()[:1]
        self._try(lambda: self._stream.write(safe))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, act: Callable[[], object]) -> None:
        try:
            act()
        except OSError as error:
            # Python flushes once more as it exits, and would fail again.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if self._needed and not is_closed_pipe(error):
                raise BayesSRError(
                    f"Cannot print the result: {error.strerror}. Send it somewhere else."
                ) from error


@contextmanager
def guarded_streams() -> Iterator[None]:
    with ExitStack() as stack:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            opened = stream or stack.enter_context(open(os.devnull, "w"))  # None if it was closed
            if hasattr(opened, "reconfigure"):
                # Windows would write a file or a pipe in its code page, which lacks ν and ∞.
                opened.reconfigure(encoding=None if opened.isatty() else "utf-8", errors="replace")
            guarded = _Stream(opened, needed=redirect is redirect_stdout)
            stack.enter_context(redirect(cast(TextIO, guarded)))
        yield
