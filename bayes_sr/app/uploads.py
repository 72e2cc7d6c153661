"""One tab's files, under the names that their owner gave them."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from bayes_sr.analysis.inputs.earlier import EARLIER
from bayes_sr.bayes.pooling.public import PUBLIC
from bayes_sr.errors import DataError
from bayes_sr.reading.datasets import bundled_file

#: A file of one of these names would pass for something else.
_RESERVED = {EARLIER, *PUBLIC, "matplotlibrc"}
#: In characters, each of which may take 4 of the 255 bytes that a name can have.
_LONGEST = 56


class Uploads:
    """`replaced` counts the files that took the place of one of the same name and role."""

    def __init__(self, root: Path) -> None:
        self.root, self.folder = root.resolve(), Path(tempfile.mkdtemp(prefix="tab-", dir=root))
        self.roles: dict[str, str] = {}
        self.replaced = 0

    def keep(self, role: str, received: Iterable[Mapping[str, Any]]) -> list[str]:
        """Move what Shiny received into the folder, and give the names that they have there."""
        names: list[str] = []
        for each in received:
            # The browser reports this path, and could report any.
            path = Path(str(each["datapath"])).resolve()
            if path.parents[2:3] != (self.root,) or not path.is_file():
                raise DataError("That file did not arrive. Choose it again.")
            names.append(name := self._free(role, _plain(str(each["name"])), names))
            self.replaced += name.casefold() in self.roles
            self.roles[name.casefold()] = role
            path.replace(self.folder / name)
        return names

    def _free(self, role: str, name: str, beside: list[str]) -> str:
        stem, dot, ending = name.partition(".")
        others = {each.casefold() for each in beside} | _RESERVED
        tried = (f"{stem}{f'-{i}' * (i > 1)}{dot}{ending}" for i in count(1))
        return next(
            each
            for each in tried
            if self.roles.get(key := each.casefold(), role) == role
            and not (key in others or bundled_file(key))
        )

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _plain(name: str) -> str:
    """A name that is no path, no flag and no hidden file, on any system."""
    name = "".join(c if c.isprintable() and c not in "/\\:" else "_" for c in name)
    name = name if len(name) <= _LONGEST else name[: _LONGEST - 12] + name[-12:]
    return re.sub(r"^[-~.\s]|^$", "_", name)
