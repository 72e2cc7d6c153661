"""The page keeps to this computer, to its own tab, and to what was uploaded."""

import http.client
import http.server
import signal
import socket
import threading
import time
from urllib.parse import urlsplit

import pytest
from browsing import serving
from playwright.sync_api import expect

from bayes_sr.reading import sheet

pytestmark = pytest.mark.browser
SECRET = {"name": "secret.csv", "mimeType": "text/csv", "buffer": b"time\n1\n4\n9\n"}


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def status(address, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request(method, "/", headers={k.replace("_", "-"): v for k, v in headers.items()})
    with connection.getresponse() as response:
        connection.close()
        return response.status


def test_it_answers_only_its_own_page(address):
    port = urlsplit(address).port
    assert status(address) == status(address, Host=f"localhost:{port}") == 200
    assert status(address, Host=f"other.invalid:{port}") == 403
    assert status(address, Origin="http://other.invalid") == 403
    assert status(address, Sec_Fetch_Site="same-site") == 403
    assert status(address, "POST", Content_Length=str(sheet.BYTES + 1)) == 413
    # This is loopback too, and would answer if the server listened on every address.
    with pytest.raises(OSError, match=r"refused|timed out|assign"):
        socket.create_connection(("127.0.0.2", port), 2)


def test_another_sites_page_can_open_no_session(browser, address):
    opens = """url => new Promise(tell => { const socket = new WebSocket(url);
        socket.onopen = () => tell(true); socket.onerror = () => tell(false) })"""
    websocket = address.replace("http", "ws") + "websocket/"

    class Blank(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    with (
        http.server.ThreadingHTTPServer(("127.0.0.1", 0), Blank) as other,
        browser.new_page() as tab,
    ):
        threading.Thread(target=other.serve_forever, daemon=True).start()
        tab.goto(f"http://127.0.0.1:{other.server_port}/")
        assert not tab.evaluate(opens, websocket)
        tab.goto(address)
        assert tab.evaluate(opens, websocket)
        other.shutdown()


def test_tabs_share_nothing_and_leave_nothing(page, address, kept):
    other = page.context.new_page()
    other.goto(address)
    other.set_input_files("#file", SECRET)
    expect(other.locator("#read")).to_contain_text("Read secret.csv")
    [held] = kept.rglob("secret.csv")
    forge = "([key, value]) => Shiny.setInputValue(key, value)"
    page.evaluate(forge, ["source", "secret.csv"])
    page.evaluate(forge, ["file", [{"name": "mine.csv", "datapath": str(held)}]])
    expect(page.locator("#file_kept")).to_contain_text("That file did not arrive")
    assert "secret" not in page.content()
    expect(page.locator(".welcome")).to_be_visible()
    other.close()
    eventually(lambda: not held.parent.exists())


def test_a_file_over_the_limit_is_not_sent(page, tmp_path, kept):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sheet.BYTES + 1)
    page.set_input_files("#file", tmp_path / "huge.csv")
    expect(page.get_by_role("alert")).to_contain_text(f"beyond the limit of {sheet.BYTES:,} bytes")
    assert [each for each in kept.rglob("*.csv") if each.stat().st_size > 10**6] == []


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_stopping_removes_the_uploads_and_the_page_says_so(browser, tmp_path, ending):
    with serving(tmp_path) as (server, address), browser.new_page() as tab:
        tab.goto(address)
        tab.set_input_files("#file", SECRET)
        expect(tab.locator("#read")).to_contain_text("Read secret.csv")
        server.send_signal(ending)
        assert server.wait(60) == 0
        expect(tab.locator("#lost")).to_be_visible()
    assert list(tmp_path.iterdir()) == []
