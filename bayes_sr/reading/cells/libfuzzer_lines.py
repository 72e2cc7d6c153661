"""What the lines of libFuzzer's log say about each campaign, which is one start of the fuzzer."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime

from bayes_sr.errors import DataError
from bayes_sr.reading import limits

_N = r"\d{1,18}"
_LINES = {
    "status": rf"#(?P<runs>{_N})\s+(?P<word>INITED|NEW|REDUCE|RELOAD|pulse|DONE|READ)\b"
    rf"[^\n#]{{0,200}}?exec/s: (?P<rate>{_N})\s",
    "job": rf"#(?P<all_runs>{_N}): cov: [^\n#]{{0,200}}?oom/timeout/crash: "
    rf"(?P<ooms>{_N})/(?P<timeouts>{_N})/(?P<crashes>{_N}) time: (?P<time>{_N})s",
    "seed": r"INFO: Seed: \d",
    "done": rf"Done (?P<done_runs>{_N}) runs in (?P<done_time>{_N}) second",
    "exit": rf"INFO: exiting: (?P<code>-?{_N}) time: (?P<exit_time>{_N})s",
    "executed": rf"stat::number_of_executed_units: +(?P<units>{_N})\s",
    "average": rf"stat::average_exec_per_sec: +(?P<mean_rate>{_N})",
    "inner": r"INFO: log from the inner process",
    "replay": r"Running \d+ inputs \d+ time|MERGE-(?:OUTER|INNER): |MinimizeCrashInput",
    "interrupt": r"libFuzzer: (?:run interrupted|a child was interrupted)|INFO: signal received"
    r"|KeyboardInterrupt: stopping",
    "timeout": r"ERROR: libFuzzer: timeout|Test unit written to \S*timeout-[0-9a-f]+\s",
    "oom": r"ERROR: libFuzzer: out-of-memory|Test unit written to \S*oom-[0-9a-f]+\s",
    "finding": r"== Java Exception: ",
    "crash": r"ERROR: (?:libFuzzer|\w{1,30}Sanitizer): |WARNING: MemorySanitizer: "
    r"|== Uncaught (?:Python e|E)xception|Test unit written to \S*(?:crash|leak)-[0-9a-f]+\s",
    "undefined": r": runtime error: ",
}
_LINE = re.compile(
    ("(?=[#IDsRMlKETW=:])(?:" + "|".join(f"(?P<{k}>{v})" for k, v in _LINES.items()) + ")").encode()
)
#: Bytes that may come before the fuzzer's first line, as a build's output does.
_PREAMBLE = 2**24
_COLOUR = re.compile(rb"(?:\x1b|\^\[)\[[\d;]{0,30}[mK]")
_STAMP = re.compile(rb"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d")
#: How the last job of -fork ended, by its exit code. Any other is a crash.
_EXITS = {0: "", 2: "", 70: "timeout", 71: "oom", 72: ""}


@dataclass
class Reading:
    """The fuzzer's counters on one line. `stop` is what the lines after it report."""

    line: int
    runs: int = 0
    seconds: int = 0
    crashes: int = 0
    stop: str = ""


@dataclass
class Campaign:
    """One start of the fuzzer.

    Attributes:
        readings: each job's with -fork. Otherwise one for each stop, and the latest.
        tally: the timeouts and ooms that -fork has counted, and the reports that were no stop.
        clock: where its length comes from: "stated", "rate", "stamps" or "bound".
        replay: it only ran given inputs, or merged a corpus.
        closed: the fuzzer has said that it is done.
        inner: the lines are those of a job of -fork, and so many seeds may still come.
        exited: when the parent of -fork ended, which is after its last job.
    """

    readings: list[Reading]
    tally: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    clock: str = "bound"
    forked: bool = False
    fuzzed: bool = False
    replay: bool = False
    closed: bool = False
    interrupted: bool = False
    inner: int | None = None
    exited: int = 0
    began: datetime | None = None

    @property
    def last(self) -> Reading:
        return self.readings[-1]

    def is_over_at(self, found: re.Match[bytes]) -> bool:
        """Whether a line is the next campaign's."""
        kind = found.lastgroup
        if kind == "seed":
            return not self.inner
        if kind == "job":
            return self.closed or self.replay or self.inner is not None
        if kind != "status" or self.inner is not None:
            return False
        return self.closed or (self.fuzzed and found["word"] == b"INITED")

    def goes_back_at(self, found: re.Match[bytes]) -> bool:
        if found.lastgroup not in ("status", "job") or self.replay or self.inner is not None:
            return False
        other_mode = self.fuzzed and self.forked != (found.lastgroup == "job")
        return other_mode or int(found["runs"] or found["all_runs"]) < self.last.runs

    def take(self, found: re.Match[bytes], line: int) -> None:
        kind = found.lastgroup or ""
        if kind in ("crash", "finding", "timeout", "oom"):
            self._report(kind, line)
        elif kind == "undefined":
            self.tally[kind] += 1
        elif kind == "interrupt":
            self.interrupted = True
        elif kind == "replay":
            self.replay = not self.fuzzed
        elif self.forked or kind == "job":
            self._from_parent(kind, found, line)
        elif not (self.replay or self.closed):
            self._from_fuzzer(kind, found, line)

    def _report(self, kind: str, line: int) -> None:
        """A report has several telling lines. Only Jazzer goes on from one to the next."""
        if self.closed or self.replay or self.interrupted:
            self.tally["outside"] = 1
        elif self.forked:
            self.last.stop = self.last.stop or kind.replace("finding", "crash")
        else:
            if kind == "finding" and self.last.stop:
                self.readings.append(replace(self.last, stop=""))
            if not self.last.stop:
                self.last.stop, self.last.line = kind.replace("finding", "crash"), line

    def _from_parent(self, kind: str, found: re.Match[bytes], line: int) -> None:
        if kind == "job":
            runs, seconds, crashes = map(int, found.group("all_runs", "time", "crashes"))
            self.readings.append(Reading(line, runs, seconds, crashes))
            self.tally.update(oom=int(found["ooms"]), timeout=int(found["timeouts"]))
            self.forked, self.fuzzed, self.clock = True, True, "stated"
        elif kind in ("inner", "seed"):
            self.inner = int(kind == "inner")
        elif kind == "exit":
            stop = "" if self.interrupted else _EXITS.get(int(found["code"]), "crash")
            self.last.stop = self.last.stop or stop
            self.closed, self.inner, self.exited = True, None, int(found["exit_time"])

    def _from_fuzzer(self, kind: str, found: re.Match[bytes], line: int) -> None:
        if kind in ("status", "done") and self.last.stop:
            self.readings.append(replace(self.last, line=line, stop=""))
        if kind == "status":
            self.fuzzed = True
            self._at(int(found["runs"]), int(found["rate"]))
            self.clock = "rate" if found["word"] == b"DONE" else self.clock
        elif kind == "done":
            self.last.runs, self.last.seconds = int(found["done_runs"]), int(found["done_time"])
            self.fuzzed, self.closed, self.clock = True, True, "stated"
        elif kind == "executed":
            self.last.runs = int(found["units"])
        elif kind == "average":
            self._at(self.last.runs, int(found["mean_rate"]))
            self.clock = "rate"

    def _at(self, runs: int, rate: int) -> None:
        """libFuzzer's rate is its runs over its whole seconds, rounded down."""
        self.last.runs = runs
        if rate:
            fewest, most = runs // (rate + 1) + 1, runs // rate
            self.last.seconds = max(self.last.seconds, min(most, (fewest + most + 1) // 2))

    def stamp(self, before: bytes) -> None:
        """A time that CI wrote at the start of the line, for where libFuzzer gives none."""
        if self.clock in ("bound", "stamps") and (found := _STAMP.search(before)):
            with suppress(ValueError):
                now = datetime.fromisoformat(found[0].decode())
                self.began = self.began or now
                if (seconds := int((now - self.began).total_seconds())) > self.last.seconds:
                    self.last.seconds, self.clock = seconds, "stamps"


def first_line(data: bytes) -> int | None:
    """Where the first line of libFuzzer's own is, if there is one. Other text is soon passed."""
    marks = (b"exec/s", b"INFO: Seed: ", b" runs in ")
    for at in sorted(data.find(mark, 0, _PREAMBLE) for mark in marks):
        for found in _LINE.finditer(data, max(0, at - 300), at + limits.BLOCK * (at >= 0)):
            if found.lastgroup in ("status", "job", "seed", "done"):
                return found.start()
    return None


def campaigns(data: bytes, place: str) -> list[Campaign]:
    data = _COLOUR.sub(b"", data)
    every = [now := Campaign([Reading(1)], closed=True)]  # for any report before the first
    line, counted_to, end = 1, 0, b"\n" if b"\n" in data else b"\r"
    for found in _LINE.finditer(data):
        line += data.count(end, counted_to, found.start())
        counted_to = found.start()
        if now.is_over_at(found) or (found.lastgroup == "done" and now.closed):
            every.append(now := Campaign([Reading(line)]))
            limits.check(place, len(every), limits.FILES, "starts of the fuzzer")
        if now.goes_back_at(found):
            raise DataError(
                f"{place}, line {line}: the count of runs goes back, as when several fuzzers "
                "write to one file. Give each fuzzer's own log, or join them one after another."
            )
        stopped = now.last.stop or now.interrupted
        now.take(found, line)
        if not stopped or found.lastgroup in ("status", "finding"):
            now.stamp(data[max(0, counted_to - 300) : counted_to].rpartition(end)[2])
    return every
