"""Chromium, and a server of the page, for the tests marked `browser`."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

NAMES = ("chromium", "chromium-browser", "google-chrome")


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    path = next(filter(None, map(shutil.which, NAMES)), None)
    assert path, "These tests need Chromium. On Debian: apt install chromium"
    expect.set_options(timeout=300_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def serving(folder):
    """Yields the process and its address. All that it keeps for a time goes in `folder`."""
    command = [sys.executable, "-m", "bayes_sr", "app", "--no-browser"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=os.environ | {"TMPDIR": str(folder)}
    ) as server:
        try:
            yield server, re.search(r"http://\S+", server.stderr.readline())[0]
        finally:
            server.terminate()
        assert "Traceback" not in (said := server.stderr.read()), said
