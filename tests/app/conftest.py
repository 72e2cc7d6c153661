import pytest
from browsing import serving


@pytest.fixture(scope="session")
def kept(tmp_path_factory):
    """Where the server keeps uploads."""
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="session")
def address(kept):
    with serving(kept) as (_, found):
        yield found


@pytest.fixture
def page(browser, address):
    """A new tab, which must ask nothing of any other site and meet no error in a script."""
    context, faults, asked = browser.new_context(viewport={"width": 1280, "height": 800}), [], []
    context.on("request", lambda request: asked.append(request.url))
    context.set_default_timeout(120_000)
    tab = context.new_page()
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("console", lambda said: said.type == "error" and faults.append(said.text))
    tab.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
    tab.goto(address)
    tab.get_by_role("button", name="Try an example").wait_for()
    yield tab
    context.close()
    assert faults == []
    assert [url for url in asked if not url.startswith((address, "data:"))] == []
