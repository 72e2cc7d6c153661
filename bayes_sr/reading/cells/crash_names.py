"""AFL++'s crashes, by the names of their files alone. No crash is ever opened."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from bayes_sr.errors import DataError
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.tools import AFL
from bayes_sr.text import counted, listed

# Where a file system forbids colons, they become underscores.
_NAME = re.compile(r"(?:^|[\s/\\'])(id[:_](\d{6,12}),sig[:_][^\s']*)")
_TIME = re.compile(r",time[:_](\d{1,15})")
#: On resuming, the fuzzer puts the date after the folder's name, and starts a new one.
_FOLDER = re.compile(r"(?:^|[\s/\\'])(crashes(?:\.\d{4}[\d:_-]*\d)?)(?:[/\\]|'?:?$)")
_RUN_TIME = re.compile(r"^run_time *: (\d{1,12})$", re.MULTILINE)
#: What else `ls` and `find` print.
_BESIDE = re.compile(r"|.*README\.txt|total \S+|d[rwx-]{9}.*|\.\.?/?|run_time *: \d+")


def of_folder(path: str, place: str) -> bytes:
    """The listing of a fuzzer's crashes, from one of their folders or from its output folder."""
    path = os.path.abspath(path)
    if _FOLDER.search(os.path.basename(path)):
        path, patterns = os.path.dirname(path), ["crashes*/"]
    else:
        patterns = ["./", "crashes*/", "*/crashes*/"]
    inner = [each for pattern in patterns for each in glob.glob(pattern, root_dir=path)]
    inner = [each for each in inner if each == "./" or _FOLDER.search(each)]
    names = [f"{each}{name}" for each in inner for name in os.listdir(f"{path}/{each}")]
    found = listing(names, place)
    homes = {os.path.dirname(each.rstrip("/\\")) for each in inner if each != "./"}
    if len(homes) == 1:
        with suppress(OSError), open(os.path.join(path, *homes, "fuzzer_stats")) as stats:
            found += "".join(
                f"\nrun_time : {s}" for s in _RUN_TIME.findall(stats.read(9999))
            ).encode()
    if found:
        return found
    if homes:
        raise DataError(f"{place} holds no crash. Give the fuzzer's plot_data, for its length.")
    raise DataError(f"{place} is a folder, with no crashes of AFL++. Give a file in it.")


def listing(paths: Iterable[str], place: str) -> bytes:
    """The crashes among some paths, one on each line."""
    crashes = sorted(path for path in paths if _NAME.search(path) and "__MACOSX" not in path)
    folders = {os.path.dirname(path) for path in crashes}
    if len({_FOLDER.sub("", folder) for folder in folders}) > 1:
        raise DataError(
            f"{place} has crashes in {listed(sorted(folders), 5)}. Each fuzzer has its own clock, "
            "so give one of those folders."
        )
    return "\n".join(crashes).encode(errors="backslashreplace")


def parse(data: bytes, place: str) -> Sheet | None:
    """None unless the text is a listing of crashes."""
    head = data[:20_000].decode(errors="replace").splitlines()[:20]
    if not any(_NAME.search(line) or _RUN_TIME.match(line) for line in head):
        return None
    if not all(map(_in_listing, head)):
        return None
    text = data.decode()
    listing((word for word in text.split() if "/" in word), place)  # refuses several fuzzers'
    runs, untimed, saved = _runs(text)
    if untimed and not runs:
        raise DataError(f"{place}: the crashes' names hold no time. Give the fuzzer's plot_data.")
    notes, restarted = [str(AFL.note)], False
    timed: list[tuple[int, int]] = []
    for run in runs:
        restarted = restarted or bool(timed and run[0][0] < timed[-1][0])
        since = timed[-1][0] if restarted else 0
        timed += [(since + ms, line) for ms, line in run]
    rows = [(0, ["Failure time"]), *((line, [repr(ms / 1000)]) for ms, line in timed)]
    sheet = Sheet.of(rows, place, named=True, stated={"unit": "seconds"}, notes=notes)
    if saved in AFL.caps["saved_crashes"]:
        sheet.stated["cap"] = saved
    elif (ran := _RUN_TIME.search(text)) and not restarted:
        sheet.stated["end"] = max([int(ran[1]), *(ms / 1000 for ms, _ in timed[-1:])])
    else:
        notes.append(
            "The names do not say how long the fuzzer ran. Unless --end gives that, which is "
            "run_time in fuzzer_stats, observation ends at the last crash."
        )
    if runs[1:]:
        notes.append(
            f"The run was resumed, so {len(runs)} folders of crashes were read. After resuming, "
            "the fuzzer can save the same crashes again."
            + " Its clock started again too, so each part was taken to end at its last crash."
            * restarted
        )
    if untimed:
        notes.append(
            f"Left out {counted(untimed, 'name')} with no time, as those from another fuzzer are."
        )
    return sheet


def _runs(text: str) -> tuple[list[list[tuple[int, int]]], int, int]:
    """Each folder's times and lines, oldest first; the names with none; and the most ever saved."""
    runs, folder, untimed, saved = defaultdict(list), "crashes", 0, 0
    for number, line in enumerate(text.splitlines(), start=1):
        if named := _FOLDER.search(line):
            folder = named[1]
        if name := _NAME.search(line):
            saved = max(saved, int(name[2]) + 1)
            if time := _TIME.search(name[1]):
                runs[folder].append((int(time[1]), number))
            else:
                untimed += 1
    order = sorted(runs, key=lambda name: (name == "crashes", name))
    return [sorted(runs[name]) for name in order], untimed, saved


def _in_listing(line: str) -> bool:
    """A table with the names in one column has a header, or more after them."""
    if found := _NAME.search(line):
        return not line[found.end() :].strip("' ")
    return bool(_BESIDE.fullmatch(line.strip()) or _FOLDER.search(line))
