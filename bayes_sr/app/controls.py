"""The kinds of control. Each has a `key`, by which a message can lead to it."""

from collections.abc import Mapping

from htmltools import Tag, TagChild, tags
from shiny import ui

from bayes_sr.app.entries import LABELS, Entry
from bayes_sr.reading import limits
from bayes_sr.text import clipped, printable


def keyed(key: str, *inside: TagChild) -> Tag:
    return tags.div(*inside, data_key=key)


def choice(key: str, name: str, label: str, choices: Mapping[str, str], chosen: str = "") -> Tag:
    """What was chosen stays on offer, so that it is never dropped in silence."""
    offered = {**choices, chosen: choices.get(chosen, chosen)}
    shown = {value: printable(clipped(words, 80)) for value, words in offered.items()}
    return keyed(key, ui.input_select(name, label, shown, selected=chosen, width="100%"))


def entry(key: str, name: str, given: Entry, value: str = "") -> Tag:
    if given.choices:
        return choice(key, name, given.label, {"": given.hint, **given.choices}, value)
    box = ui.input_text(name, given.label, value, placeholder=given.hint, width="100%")
    return keyed(key, box)


def entries(given: Mapping[str, Entry]) -> list[Tag]:
    return [entry(key, key, each) for key, each in given.items()]


def upload(key: str, label: str | None = None, *, multiple: bool = False) -> Tag:
    """The browser's own control, which takes a dropped file and shows the keyboard's focus."""
    too_large = str(limits.beyond("That file", limits.BYTES, "bytes"))
    bar = tags.div(class_="progress-bar")
    return keyed(
        key,
        tags.label(label or LABELS[key], for_=key, class_="control-label"),
        tags.input(
            id=key,
            type="file",
            multiple=multiple,
            class_="shiny-input-file form-control",
            data_limit=limits.BYTES,
        ),
        tags.div(bar, id=f"{key}_progress", class_="progress shiny-file-input-progress"),
        tags.div(too_large, class_="problem too-large", role="alert", hidden=True),
        ui.output_ui(f"{key}_kept"),
    )


def group(key: str, *inside: TagChild, title: str | None = None, about: str = "") -> Tag:
    legend = tags.legend(title or LABELS[key])
    return tags.fieldset(legend, about and hint(about), *inside, data_key=key)


def folded(key: str, title: str, *inside: TagChild) -> Tag:
    return tags.details(tags.summary(title), *inside, data_key=key)


def hint(text: str) -> Tag:
    return tags.p(text, class_="hint")
