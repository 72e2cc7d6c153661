"""Our usual messages, with a link to the control in place of each flag."""

import re

from bayes_sr.app.entries import COLUMNS, LABELS
from bayes_sr.views.document import escaped

_PARAGRAPH = re.compile(r'<p class="\w+">.*?</p>')
#: What is in quotes is users' text.
_FLAG = re.compile(
    r"(?<!\w)(&#x27;|&quot;).*?\1(?!\w)"
    r"|(?<![\w-])(?:--column (?P<role>\w+)=|--(?P<flag>[a-z][a-z-]*)"
    r"|(?P<keyword>[a-z]+_[a-z]+|(?<=>)[a-z]+(?= (?:is|must|needs) )))"
    r"(?!\.\w)"
)


def with_controls(html: str) -> str:
    return _PARAGRAPH.sub(lambda paragraph: _FLAG.sub(_link, paragraph[0]), html)


def _link(found: re.Match[str]) -> str:
    if found["role"] in COLUMNS:
        return link(f"column_{found['role']}", COLUMNS[found["role"]]) + " = "
    key = (found["flag"] or found["keyword"] or "").replace("-", "_")
    return link(key, LABELS[key]) if key in LABELS else found[0]


def link(key: str, label: str) -> str:
    return f'<a href="#" data-goto="{key}">{escaped(label)}</a>'


def error(message: str) -> str:
    lines = "".join(f'<p class="plain">{escaped(line)}</p>' for line in message.split("\n"))
    return f'<div class="problem" role="alert">{with_controls(lines)}</div>'
