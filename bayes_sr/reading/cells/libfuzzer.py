"""libFuzzer's log as crashes over time. Several campaigns in one file are laid end to end."""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise

from bayes_sr.errors import DataError
from bayes_sr.reading import limits
from bayes_sr.reading.cells import libfuzzer_lines
from bayes_sr.reading.cells.libfuzzer_lines import Campaign, Reading
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.languages import key
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.text import counted

_TABLE_ROLES = ("date", "time", "plain_time", "gap", "count", "total", "bug", "id")
_NOT_BUGS = (
    "The fuzzer's crashes are not distinct bugs: it can meet one bug again and again. So the "
    "answer counts crashes. To count bugs, triage them into the columns time,bug."
)
_CLOCKS = {
    "rate": "Where the log states no length, the time was worked out as its runs over its exec/s.",
    "stamps": "Where the log states no length, the time is that between the lines' timestamps.",
    "bound": "The log does not say when the fuzzer stopped. The time is that of its last status "
    "line, worked out as its runs over its exec/s, and the true time can be twice as long. Fuzz "
    "with -print_final_stats=1 to record it.",
}


def parse(data: bytes, place: str, wanted: Collection[str]) -> Sheet | None:
    """None unless the text is such a log."""
    first = libfuzzer_lines.first_line(data)
    if first is None or _in_table(data[:first], wanted):
        return None
    every = libfuzzer_lines.campaigns(data, place)
    fuzzing = [each for each in every if not each.replay and (each.fuzzed or each.last.stop)]
    runs = sum(each.last.runs for each in fuzzing)
    if not runs:
        raise DataError(
            f"{place} is a log of libFuzzer with no fuzzing in it: it replays or merges inputs, or "
            "stops before its first status line. Give the log of a run that fuzzes."
        )
    timed = any(each.last.seconds or each.exited for each in fuzzing)
    totals = list(_totals(fuzzing, timed=timed))
    forked = any(each.forked for each in fuzzing)
    sheet = Sheet.of(_counts(totals) if forked else _times(totals), place, named=True)
    sheet.stated = {"unit": "seconds" if timed else "runs", "end": totals[-1][1]}
    sheet.remarks.append(f"libFuzzer's log of {counted(runs, 'run')}{' with -fork' * forked}")
    sheet.notes += [_NOT_BUGS] if totals[-1][2] else []
    sheet.notes += _on_time(fuzzing, timed=timed)
    sheet.notes += _left_out(fuzzing, every)
    return sheet


def _in_table(before: bytes, wanted: Collection[str]) -> bool:
    """Whether a line of a log is only quoted in a table, as in a bug report or a comment."""
    lines = before[: limits.BLOCK].decode(errors="replace").splitlines()[: limits.HEAD]
    rows = [[cell.strip('" ') for cell in re.split("[,;|\t]", line[:20_000])] for line in lines]
    in_comment = before[-300:].rpartition(b"\n")[2].startswith(b"# ")
    if in_comment or (rows and len(rows[0]) > 2 and before.count(b'"') % 2):
        return True
    cells = (cell for row in rows[:-1] if len(row) > 1 for cell in row[:300])
    return any(key(cell) in wanted or meaning(cell).role in _TABLE_ROLES for cell in cells)


def _totals(fuzzing: list[Campaign], *, timed: bool) -> Iterator[tuple[int, int, int]]:
    """Lines, each with the time and the crashes so far."""
    start = before = 0
    for each in fuzzing:
        time = crashes = 0
        for reading, following in zip(each.readings, [*each.readings[1:], None], strict=True):
            time = max(time, reading.seconds if timed else reading.runs)
            crashes = max(crashes, _crashes(each, reading, following, crashes))
            yield reading.line, start + time, before + crashes
        start, before = start + max(time, each.exited), before + crashes
        yield each.last.line, start, before


def _crashes(campaign: Campaign, reading: Reading, following: Reading | None, so_far: int) -> int:
    """With -fork, a job's line is written before its own crash is counted."""
    own = reading.stop == "crash"
    if not campaign.forked:
        return so_far + own
    return min(reading.crashes + own, following.crashes) if following else reading.crashes + own


def _times(totals: list[tuple[int, int, int]]) -> Iterator[tuple[int, list[str]]]:
    yield 0, ["Failure time"]
    for (_, _, before), (line, time, crashes) in pairwise([(0, 0, 0), *totals]):
        if crashes > before:
            yield line, [str(time)]


def _counts(totals: list[tuple[int, int, int]]) -> Iterator[tuple[int, list[str]]]:
    """The last reading in each second. One at time 0 joins the next."""
    yield 0, ["Elapsed time", "Cumulative crashes"]
    latest = {time: (line, crashes) for line, time, crashes in totals if time}
    for time, (line, crashes) in latest.items():
        yield line, [str(time), str(crashes)]


def _on_time(fuzzing: list[Campaign], *, timed: bool) -> Iterator[str]:
    clocks = {each.clock for each in fuzzing}
    if timed:
        yield from (note for clock, note in _CLOCKS.items() if clock in clocks)
    else:
        yield (
            "The log gives no time, as when the fuzzer stops within a second. So time, and any "
            "--end, is counted in runs, up to the last count that the log gives."
        )
    if len(fuzzing) > 1:
        yield (
            f"The fuzzer started {len(fuzzing):,} times, and their lengths were added up in the "
            "file's order. If they were of different targets, give each target's log alone."
        )
    if any(each.forked and not each.closed for each in fuzzing):
        yield "The log of -fork has no closing line, so it ends with its last job. Or give --end."


def _left_out(fuzzing: list[Campaign], every: list[Campaign]) -> Iterator[str]:
    stops = []
    for kind, noun in (("timeout", "timeout"), ("oom", "out-of-memory stop")):
        ours = (r for each in fuzzing for r in each.readings[-1 if each.forked else 0 :])
        if found := sum(r.stop == kind for r in ours) + sum(e.tally[kind] for e in fuzzing):
            stops.append(counted(found, noun))
    if stops:
        yield f"Only crashes count as failures. Left out: {' and '.join(stops)}."
    if reports := sum(each.tally["undefined"] for each in fuzzing):
        yield (
            f"The log has {counted(reports, 'report')} of undefined behaviour. One counts only if "
            "it stopped the fuzzer, which -fno-sanitize-recover=all makes it do."
        )
    if any(each.tally["outside"] for each in every):
        yield "Reports from outside the fuzzing, as when a crash is replayed, were left out."
