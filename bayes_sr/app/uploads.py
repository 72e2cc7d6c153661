"""One tab's uploaded files, kept in its own folder under the names that their owner gave them."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from bayes_sr.analysis.inputs.history import EARLIER
from bayes_sr.bayes.pooling.curves import PUBLIC
from bayes_sr.errors import DataError
from bayes_sr.reading.datasets import bundled_file

#: A file of one of these names would pass for something else.
_RESERVED = {EARLIER, *PUBLIC, "matplotlibrc"}
#: The longest name, in characters. Each of them may take 4 of the 255 bytes that a name can have.
_LONGEST = 56


class Uploads:
    """The folder of one tab's files. A file replaces only one of the same name and role.

    Attributes:
        roles: What each file is for, such as the data, by its name in lower case.
        replaced: How many files have taken the place of an earlier one.
    """

    def __init__(self, root: Path) -> None:
        self.root, self.folder = root.resolve(), Path(tempfile.mkdtemp(prefix="tab-", dir=root))
        self.roles: dict[str, str] = {}
        self.replaced = 0

    def keep(self, role: str, received: Iterable[Mapping[str, Any]]) -> list[str]:
        """Move what Shiny received into the folder, and return the names that it has there."""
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
        """Return the name, with a number added if it is taken.

        A name is taken by a file with another role, by one `beside` it in the same upload, and by a
        word that the library would understand as something other than a file.
        """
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
    """Return the name changed so that no system takes it for a path, a flag or a hidden file."""
    name = "".join(c if c.isprintable() and c not in "/\\:" else "_" for c in name)
    name = name if len(name) <= _LONGEST else name[: _LONGEST - 12] + name[-12:]
    return re.sub(r"^[-~.\s]|^$", "_", name)
