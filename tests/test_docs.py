"""The manual's examples run, and what it shows is what the product prints."""

import json
import re
import shlex
import shutil
from contextlib import contextmanager
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer.main

import bayes_sr as sr
from bayes_sr.bayes.compat import hushed
from bayes_sr.cli import main
from bayes_sr.cli.app import app
from bayes_sr.models import registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
#: Any of these can take a page to 10 s.
SLOW = ("pm.sample", "--engine pymc", "bayes-sr report", "bayes-sr pool", "--lists", "earlier")


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    """The language and the text of each fenced block, even one that is indented in a list."""
    found = re.findall(r"^( *)```(.*)\n((?s:.*?))^\1```", text(page), re.MULTILINE)
    return [(language, re.sub(f"(?m)^{indent}", "", code)) for indent, language, code in found]


def links(page):
    prose = re.sub(r"```.*?```", "", text(page), flags=re.DOTALL)
    return re.findall(r"\]\(([^):\s]+)\)", prose)


def name_of(page):
    return str(page.relative_to(ROOT))


@contextmanager
def own_scheduler(arguments):
    """The arguments, with a scheduler on a free loopback port in place of the page's."""
    flags = [word for argument in arguments for word in re.split("(?<=^--scheduler)=", argument)]
    if "--scheduler" not in flags:
        yield arguments
        return
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=".",
    ) as cluster:
        flags[flags.index("--scheduler") + 1] = cluster.scheduler_address
        yield flags


def check_console(block, capsys):
    """Each command prints every line shown, and exits with 0 or with what `echo $?` then shows."""
    before, *examples = re.split(r"^\$ (?!echo \$\?$)", block, flags=re.MULTILINE)
    assert not before, "A console block starts with a command."
    for example in examples:
        example, _, status = example.replace("\\\n", " ").partition("$ echo $?\n")
        command, *shown = example.splitlines()
        program, *arguments = shlex.split(command, comments=True)
        assert program == "bayes-sr", "Other programs belong in an sh block."
        capsys.readouterr()
        with own_scheduler(arguments) as arguments, pytest.raises(SystemExit) as stopped:
            main(arguments)
        out, err = capsys.readouterr()
        assert stopped.value.code == int(status or 0), f"{command}\n{err}"
        printed = [*out.splitlines(), *err.splitlines(), "", "..."]
        assert [line for line in shown if line not in printed] == [], f"{command}\n{out}"


def with_examples():
    for page in PAGES:
        examples = [block for block in blocks(page) if block[0] in ("console", "python")]
        if examples:
            slow = any(sign in code for _, code in examples for sign in SLOW)
            yield pytest.param(page, examples, marks=[pytest.mark.slow] * slow, id=name_of(page))


@pytest.mark.parametrize(("page", "examples"), list(with_examples()))
def test_examples_run_and_print_what_is_shown(page, examples, tmp_path, monkeypatch, capsys):
    """They run in order, in a folder with only the CSV files that the page links to."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_models", dict(registry._models))
    for link in links(page):
        if link.endswith(".csv"):
            folder = tmp_path if ".." in link else (tmp_path / link).parent
            folder.mkdir(exist_ok=True)
            shutil.copy(page.parent / link, folder)
    scope = {"__name__": "example"}
    for language, code in examples:
        if language == "console":
            check_console(code, capsys)
        else:
            with hushed():
                exec(compile(code, page.name, "exec"), scope)
            assert scope["sr"] is sr
    plt.close("all")


def scripted_commands():
    """Those in a script or a CI job. Each goes on over lines that start with a flag."""
    for page in PAGES:
        for language, code in blocks(page):
            if language != "console":
                joined = re.sub(r"\\\n|\n(?= *--)", " ", code)
                for line in re.findall(r"(?<![\w/`-])bayes-sr ([^\n|&;>]+)", joined):
                    yield pytest.param(shlex.split(line, comments=True), id=name_of(page))


@pytest.mark.parametrize("arguments", list(scripted_commands()))
def test_commands_in_other_blocks_parse(arguments):
    command = typer.main.get_command(app)
    while hasattr(command, "commands"):
        name, *arguments = arguments
        command = command.commands[name]
    command.make_context(name, arguments)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in links(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_model_and_page_is_listed():
    table = text(ROOT / "docs" / "reference" / "models.md")
    for model in sr.list_models().itertuples():
        assert f"| `{model.name}` |" in table
        assert model.formula in table
    index = ROOT / "docs" / "index.md"
    wanted = {
        f"({page.relative_to(index.parent).as_posix()})" for page in PAGES[1:] if page != index
    }
    assert [link for link in wanted if link not in text(index)] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.name)
def test_notebooks_hold_their_outputs(path):
    cells = [cell for cell in json.loads(text(path))["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert any(
        "image/png" in output.get("data", {}) for cell in cells for output in cell["outputs"]
    )
    assert not re.search(r"site-packages|ipykernel_\d", text(path))
