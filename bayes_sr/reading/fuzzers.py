"""Turns the output of a fuzzer into a sheet of crashes over time.

AFL++ is read from the names of its crash files alone, and no such file is ever opened. libFuzzer is
read from its log, in which several campaigns are laid end to end.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from bayes_sr.reading import words
from bayes_sr.reading.header import TOOLS
from bayes_sr.reading.options import Options
from bayes_sr.reading.sheet import HEAD, Sheet
from bayes_sr.reading.words import declared, finding, refusal
from bayes_sr.text import counted

# AFL++

# Where a file system forbids colons, they become underscores.
_NAME = re.compile(r"(?:^|[\s/\\'])(id[:_](\d{6,12}),sig[:_][^\s']*)'? *$")
#: On resuming, the fuzzer puts the date after the folder's name, and starts a new one.
_FOLDER = re.compile(r"(?:^|[\s/\\'])(crashes(?:\.\d{4}[\d:_-]*\d)?)(?:[/\\]|'?:?$)")
_RUN_TIME = re.compile(r"^run_time *: (\d{1,12})$", re.MULTILINE)
#: What else `ls` and `find` print.
_BESIDE = re.compile(r"|.*README\.txt|total \S+|d[rwx-]{9}.*|\.\.?/?|run_time *: \d+")


def from_folder(root: Path, place: str) -> Sheet:
    """Read the output folder of AFL++, or one of its folders of crashes along with the others."""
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
    """Return the paths that name crashes, one on each line. Refuse those of several fuzzers."""
    crashes = sorted(path for path in paths if _NAME.search(path) and "__MACOSX" not in path)
    folders = {os.path.dirname(path) for path in crashes}
    if len({_FOLDER.sub("", folder) for folder in folders}) > 1:
        raise refusal("several-fuzzers", place, sorted(folders))
    return "\n".join(crashes)


def from_listing(text: str, place: str) -> Sheet | None:
    """Return the crash times in a listing of AFL++'s files, or None if the text is not one."""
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


# libFuzzer

_LINES = declared("formats")["libfuzzer"]
_LINE = "(?=[#IDsRMlKETW=:])(?:" + "|".join(f"(?P<{k}>{v})" for k, v in _LINES.items()) + ")"
#: How the last job of -fork ended, by its exit code. Any other is a crash.
_EXITS = {0: "", 2: "", 70: "timeout", 71: "oom", 72: ""}


@dataclass
class _Reading:
    """The fuzzer's counters on one line of its log.

    `stop` is "crash", "timeout" or "oom" if the lines after it report one.
    """

    line: int
    runs: int = 0
    seconds: int = 0
    crashes: int = 0
    stop: str = ""


@dataclass
class _Campaign:
    """One run of libFuzzer, from its start until it stopped.

    Attributes:
        readings: with -fork, one for each job. Otherwise one for each stop, and the latest.
        tally: the timeouts and out-of-memory stops of -fork, and the reports that stopped nothing.
        clock: where its length comes from: "stated", "rate", "stamps" or "bound".
        forked: whether it ran with -fork.
        fuzzed: whether any line shows that it generated inputs.
        replay: whether it only ran given inputs, or merged a corpus.
        closed: whether the fuzzer has said that it is done.
        inner: within the log of a job of -fork, whether the job's seed is still to come. It is None
            outside such a log.
        exited: when the parent of -fork ended, in seconds.
        began: the first timestamp that CI wrote before one of its lines.
    """

    readings: list[_Reading]
    tally: Counter[str] = field(default_factory=Counter)
    clock: str = "bound"
    forked: bool = False
    fuzzed: bool = False
    replay: bool = False
    closed: bool = False
    interrupted: bool = False
    inner: bool | None = None
    exited: int = 0
    began: datetime | None = None

    @property
    def last(self) -> _Reading:
        return self.readings[-1]

    def is_over_at(self, kind: str, found: re.Match[str]) -> bool:
        """Return whether a line belongs to the next campaign."""
        if kind == "status":
            again = self.fuzzed and found["word"] == "INITED"
            return self.inner is None and (self.closed or again)
        if kind == "job":
            return self.closed or self.replay or self.inner is not None
        return (kind == "seed" and not self.inner) or (kind == "done" and self.closed)

    def take(self, kind: str, found: re.Match[str], line: int) -> None:
        """Update the campaign from one line. `formats.toml` declares each `kind` of line."""
        if kind in ("crash", "finding", "timeout", "oom"):
            self._report(kind, line)
        elif kind in ("undefined", "interrupt", "replay"):
            self.tally[kind] += 1
            self.interrupted |= kind == "interrupt"
            self.replay |= kind == "replay" and not self.fuzzed
        elif self.forked or kind == "job":
            self._from_parent(kind, found, line)
        elif not (self.replay or self.closed):
            self._from_fuzzer(kind, found, line)

    def _report(self, kind: str, line: int) -> None:
        """Record a crash or another stop once, though its report has several lines that match.

        Only Jazzer goes on from one finding to the next.
        """
        if self.closed or self.replay or self.interrupted:
            self.tally["outside"] = 1
            return
        if kind == "finding" and self.last.stop and not self.forked:
            self.readings.append(replace(self.last, stop=""))
        if not self.last.stop:
            self.last.stop, self.last.line = kind.replace("finding", "crash"), line

    def _from_parent(self, kind: str, found: re.Match[str], line: int) -> None:
        """Take a line that the parent process of -fork wrote."""
        if kind == "job":
            runs, seconds, crashes = map(int, found.group("all_runs", "time", "crashes"))
            self.readings.append(_Reading(line, runs, seconds, crashes))
            self.tally["oom"], self.tally["timeout"] = int(found["ooms"]), int(found["timeouts"])
            self.forked, self.fuzzed, self.clock = True, True, "stated"
        elif kind in ("inner", "seed"):
            self.inner = kind == "inner"
        elif kind == "exit":
            stop = "" if self.interrupted else _EXITS.get(int(found["code"]), "crash")
            self.last.stop = self.last.stop or stop
            self.closed, self.inner, self.exited = True, None, int(found["exit_time"])

    def _from_fuzzer(self, kind: str, found: re.Match[str], line: int) -> None:
        """Take a line of counters from a fuzzer that runs without -fork."""
        if kind in ("status", "done") and self.last.stop:
            self.readings.append(replace(self.last, line=line, stop=""))
        last, self.fuzzed = self.last, self.fuzzed or kind in ("status", "done")
        last.runs = int(found["runs"] or found["done_runs"] or found["units"] or last.runs)
        if rate := int(found["rate"] or found["mean_rate"] or 0):
            # libFuzzer's rate is its runs over its whole seconds, rounded down.
            fewest, most = last.runs // (rate + 1) + 1, last.runs // rate
            last.seconds = max(last.seconds, min(most, (fewest + most + 1) // 2))
        if kind == "average" or found["word"] == "DONE":
            self.clock = "rate"
        elif kind == "done":
            last.seconds, self.closed, self.clock = int(found["done_time"]), True, "stated"

    def stamp(self, before: str) -> None:
        """Take the time from a timestamp that CI wrote `before` a line, if libFuzzer gives none."""
        found = re.search(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", before)
        if found and self.clock in ("bound", "stamps"):
            with suppress(ValueError):
                now = datetime.fromisoformat(found[0])
                self.began = self.began or now
                if (seconds := int((now - self.began).total_seconds())) > self.last.seconds:
                    self.last.seconds, self.clock = seconds, "stamps"


def from_libfuzzer(text: str, place: str, options: Options) -> Sheet | None:
    """Return the crashes in a log of libFuzzer, or None if the text is not one.

    The log may come after at most 16 MiB of a build's output.
    """
    if not any(text.find(mark, 0, 2**24) >= 0 for mark in ("exec/s", "INFO: Seed: ", " runs in ")):
        return None
    text = re.sub(r"(?:\x1b|\^\[)\[[\d;]{0,30}[mK]", "", text)
    first = next((m for m in re.finditer(_LINE, text) if m.lastgroup in list(_LINES)[:4]), None)
    if first is None or _in_table(text[: first.start()], options):
        return None
    every = _campaigns(text, place)
    fuzzing = [each for each in every if not each.replay and (each.fuzzed or each.last.stop)]
    if not (runs := sum(each.last.runs for each in fuzzing)):
        raise refusal("no-fuzzing", place)
    timed = any(each.last.seconds or each.exited for each in fuzzing)
    totals, forked = list(_totals(fuzzing, timed=timed)), any(each.forked for each in fuzzing)
    steps = pairwise([(0, 0, 0), *totals])
    rows = [(0, ["Failure time"]), *((b[0], [str(b[1])]) for a, b in steps if b[2] > a[2])]
    if forked:  # the last reading in each second, where one at time 0 joins the next
        latest = {time: (line, [str(time), str(crashes)]) for line, time, crashes in totals if time}
        rows = [(0, ["Elapsed time", "Cumulative crashes"]), *latest.values()]
    sheet = Sheet.of(rows, place, named=True)
    sheet.stated = {"unit": "seconds" if timed else "runs", "end": totals[-1][1]}
    sheet.remarks.append(f"libFuzzer's log of {counted(runs, 'run')}{' with -fork' * forked}")
    tally = sum((each.tally for each in fuzzing), Counter[str]())
    tally.update(r.stop for each in fuzzing for r in each.readings[-1 if each.forked else 0 :])
    nouns = {"timeout": "timeout", "oom": "out-of-memory stop"}
    found: dict[str, object] = {"crashes": totals[-1][2], "by-runs": not timed}
    found |= {f"by-{each.clock}": timed for each in fuzzing if each.clock != "stated"}
    found["several-starts"] = len(fuzzing) * (len(fuzzing) > 1)
    found["unclosed-fork"] = any(each.forked and not each.closed for each in fuzzing)
    found["stops"] = " and ".join(counted(tally[k], noun) for k, noun in nouns.items() if tally[k])
    found |= {"undefined": tally["undefined"], "outside": any(e.tally["outside"] for e in every)}
    sheet.notes += [finding(name, detail) for name, detail in found.items() if detail]
    return sheet


def _in_table(before: str, options: Options) -> bool:
    """Return whether a line of a log is only quoted in a table, as in a bug report or a comment."""
    lines = before[: 2**20].splitlines()[:HEAD]
    rows = [[cell.strip('" ') for cell in re.split("[,;|\t]", line[:20_000])] for line in lines]
    quoted = any(row[2:] for row in rows[:1]) and before.count('"') % 2
    cells = [cell for row in rows[:-1] if len(row) > 1 for cell in row[:300]]
    roles = ("created", "date", "time", "plain_time", "gap", "count", "total", "bug", "id")
    named = any(words.key(c) in options.wanted or words.meaning(c).role in roles for c in cells)
    return bool(named or quoted or options.delimiter or before.rpartition("\n")[2].startswith("# "))


def _campaigns(text: str, place: str) -> list[_Campaign]:
    """Split a log into its campaigns, and refuse one in which several fuzzers' lines are mixed."""
    every = [now := _Campaign([_Reading(1)], closed=True)]  # for any report before the first
    line, at, end = 1, 0, "\n" if "\n" in text else "\r"
    for found in re.finditer(_LINE, text):
        line += text.count(end, at, found.start())
        at, kind = found.start(), found.lastgroup or ""
        if now.is_over_at(kind, found):
            every.append(now := _Campaign([_Reading(line)]))
        if kind in ("status", "job") and not now.replay and now.inner is None:
            other_mode = now.fuzzed and now.forked != (kind == "job")
            if other_mode or int(found["runs"] or found["all_runs"]) < now.last.runs:
                raise refusal("mixed-fuzzers", place, line)
        stopped = now.last.stop or now.interrupted
        now.take(kind, found, line)
        if not stopped or kind in ("status", "finding"):
            now.stamp(text[max(0, at - 300) : at].rpartition(end)[2])
    return every


def _totals(fuzzing: list[_Campaign], *, timed: bool) -> Iterator[tuple[int, int, int]]:
    """Yield the number of each reading's line, with the time and the crashes up to it."""
    start = before = 0
    for each in fuzzing:
        time = crashes = 0
        for reading, following in zip(each.readings, [*each.readings[1:], None], strict=True):
            time = max(time, reading.seconds if timed else reading.runs)
            # With -fork, a job's line is written before its own crash is counted.
            own = (reading.crashes if each.forked else crashes) + (reading.stop == "crash")
            own = min(own, following.crashes) if each.forked and following else own
            crashes = max(crashes, own)
            yield reading.line, start + time, before + crashes
        start, before = start + max(time, each.exited), before + crashes
        yield each.last.line, start, before
