"""Sphinx's settings. The source folder is the repository's root, so that it has the notebooks."""

import inspect
import re
from pathlib import Path

import typer.main
from pygments.lexers import TextLexer

import bayes_sr
from bayes_sr.cli.app import app
from bayes_sr.version import __version__

project, release = "bayes_sr", __version__
root_doc = "docs/index"
include_patterns = ["CHANGELOG.md", "docs/**.md", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", "bayes_sr", False
html_static_path, html_css_files = ["static"], ["wrap.css"]
smartquotes = False  # they would turn the start of a flag into a dash
myst_heading_anchors = 3
nb_execution_mode = "off"  # `make notebooks` runs them
default_role = "literal"
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_ivar = True

SURFACE = Path(__file__).parents[1] / "tests" / "public" / "surface.txt"


def contents(index: str) -> str:
    """The sidebar, from the links under each heading of the index."""
    trees = []
    for part in index.split("\n## "):
        pages = re.findall(r"\]\(([^)#]+)\.(?:md|ipynb)\)", part)
        caption = "" if part.startswith("#") else f":caption: {part.splitlines()[0]}"
        trees.append("\n".join(["```{toctree}", ":hidden:", caption, "", *pages, "```"]))
    return "\n".join([index, *trees])


def flags_table(parameters: list) -> str:
    rows = ["| Flag | Meaning |", "|---|---|"]
    for each in parameters:
        names = " ".join(name for name in (*each.opts, *each.secondary_opts) if name[0] == "-")
        cells = f"`{' '.join(filter(None, [names, each.metavar]))}`", each.help or ""
        rows.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(rows)


def commands(group, path: str = ""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{path}{name} ")
        else:
            yield path + name, command


def commands_page(_: str) -> str:
    parts, reading = ["# Commands"], {}
    for name, command in commands(typer.main.get_command(app)):
        shared = {each.name: each for each in command.params if each.name.startswith("read_")}
        own = [each for each in command.params if each.name not in shared]
        also = " It takes [the reading flags](#reading-the-data)." if shared else ""
        parts += [f"## {name}", command.help + also, flags_table(own) if own else ""]
        reading |= shared
    return "\n\n".join([*parts, "## Reading the data", flags_table([*reading.values()])])


def api_page(_: str) -> str:
    """A class shows only the members that are public."""
    lines = (line.partition(": ") for line in SURFACE.read_text(encoding="utf-8").splitlines())
    members = {owner: words.split() for owner, _, words in lines}
    sections = {"Functions": [], "Classes": [], "Plots": []}
    for name in bayes_sr.__all__:
        if inspect.isfunction(value := getattr(bayes_sr, name)):
            sections["Functions"].append(f".. autofunction:: bayes_sr.{name}")
        elif inspect.isclass(value):
            public = [
                each for each in members.get(f"attributes of {name}", ()) if hasattr(value, each)
            ]
            # Users get a result from a function, so its constructor is not shown.
            built = f"arguments of bayes_sr.{name}" in members
            listed = f"\n   :members: {', '.join(public)}\n   :undoc-members:" if public else ""
            sections["Classes"].append(
                f".. autoclass:: bayes_sr.{name}{'' if built else '()'}{listed}"
            )
    sections["Plots"] = [
        f".. autofunction:: bayes_sr.plots.{each}" for each in bayes_sr.plots.__all__
    ]
    return "# Python\n" + "".join(
        f"\n## {title}\n\n```{{eval-rst}}\n" + "\n\n".join(entries) + "\n```\n"
        for title, entries in sections.items()
    )


GENERATED = {
    root_doc: contents,
    "docs/reference/commands": commands_page,
    "docs/reference/api": api_page,
}


def setup(sphinx) -> None:
    def generate(_, name, source):
        source[0] = GENERATED.get(name, str)(source[0])

    def add_front_page(_, error):
        if not error:
            forward = f'<meta http-equiv="refresh" content="0; url={root_doc}.html">'
            Path(sphinx.outdir, "index.html").write_text(forward, encoding="utf-8")

    sphinx.add_lexer("csv", TextLexer)
    sphinx.connect("source-read", generate)
    sphinx.connect("build-finished", add_front_page)
