"""The crashes of AFL++, by the names of their files alone. No crash is ever opened."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from bayes_sr.reading.header import TOOLS
from bayes_sr.reading.messages import finding, refusal
from bayes_sr.reading.sheet import Sheet

# Where a file system forbids colons, they become underscores.
_NAME = re.compile(r"(?:^|[\s/\\'])(id[:_](\d{6,12}),sig[:_][^\s']*)'? *$")
#: On resuming, the fuzzer puts the date after the folder's name, and starts a new one.
_FOLDER = re.compile(r"(?:^|[\s/\\'])(crashes(?:\.\d{4}[\d:_-]*\d)?)(?:[/\\]|'?:?$)")
_RUN_TIME = re.compile(r"^run_time *: (\d{1,12})$", re.MULTILINE)
#: What else `ls` and `find` print.
_BESIDE = re.compile(r"|.*README\.txt|total \S+|d[rwx-]{9}.*|\.\.?/?|run_time *: \d+")


def from_folder(root: Path, place: str) -> Sheet:
    """Read one of a fuzzer's folders of crashes with its siblings, or its whole output folder."""
    found = [*root.glob("crashes*"), *root.glob("*/crashes*")]
    found = list(root.parent.glob("crashes*")) if _FOLDER.search(root.name) else found
    folders = [each for each in found if each.is_dir() and _FOLDER.search(each.name)]
    names = {"/".join(file.parts[-3:]) for each in [root, *folders] for file in each.iterdir()}
    lines, homes = [listing(names, place)], {each.parent for each in folders}
    if len(homes) == 1 and (stats := min(homes) / "fuzzer_stats").is_file():
        lines += [line[0] for line in _RUN_TIME.finditer(stats.read_text(errors="replace"))]
    if not (sheet := from_listing("\n".join(lines), place)):
        raise refusal("no-crash" if homes else "folder", place)
    return sheet


def listing(paths: Iterable[str], place: str) -> str:
    """Return the crashes among some paths, one on each line."""
    crashes = sorted(path for path in paths if _NAME.search(path) and "__MACOSX" not in path)
    folders = {os.path.dirname(path) for path in crashes}
    if len({_FOLDER.sub("", folder) for folder in folders}) > 1:
        raise refusal("several-fuzzers", place, sorted(folders))
    return "\n".join(crashes)


def from_listing(text: str, place: str) -> Sheet | None:
    """Return None unless the text is a listing of crashes."""
    head = [line.strip()[:500] for line in text[:20_000].splitlines()[:20]]
    listed_there = all(_NAME.search(n) or _BESIDE.fullmatch(n) or _FOLDER.search(n) for n in head)
    if not (listed_there and any(_NAME.search(line) or _RUN_TIME.match(line) for line in head)):
        return None
    listing((word for word in text.split() if "/" in word), place)  # refuses several fuzzers'
    runs, folder, untimed, saved = defaultdict[str, list[tuple[int, int]]](list), "crashes", 0, 0
    for number, line in enumerate(text.splitlines(), start=1):
        folder = named[1] if (named := _FOLDER.search(line)) else folder
        if name := _NAME.search(line):
            saved, time = max(saved, int(name[2]) + 1), re.search(r",time[:_](\d{1,15})", name[1])
            runs[folder] += [(int(time[1]), number)] if time else []
            untimed += not time
    timed: list[tuple[int, int]] = []
    restarted = False
    for run in (sorted(runs[name]) for name in sorted(runs, key=lambda n: (n == "crashes", n))):
        restarted = restarted or bool(timed and run and run[0][0] < timed[-1][0])
        timed += [(ms + (timed[-1][0] if restarted else 0), line) for ms, line in run]
    if untimed and not timed:
        raise refusal("untimed-crashes", place)
    rows = [(0, ["Failure time"]), *((line, [repr(ms / 1000)]) for ms, line in timed)]
    sheet = Sheet.of(rows, place, named=True, stated={"unit": "seconds"})
    if saved in TOOLS["AFL"].caps["saved_crashes"]:
        sheet.stated["cap"] = saved
    elif (ran := _RUN_TIME.search(text)) and not restarted:
        sheet.stated["end"] = max([int(ran[1]), *(ms / 1000 for ms, _ in timed[-1:])])
    found = {"crashes": 1, "last-crash": len(sheet.stated) == 1, "untimed-names": untimed}
    found |= {"resumed": len(runs) * (len(runs) > 1), "restarted": restarted}
    sheet.notes += [finding(name, count) for name, count in found.items() if count]
    return sheet
