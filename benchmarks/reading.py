"""Time and memory of reading large logs, and every series that pysrat bundles.

    python benchmarks/reading.py [--largest 1000000]
    python benchmarks/reading.py --refusals

Each reading runs in a process of its own, so that its peak memory is its own. The script fails
if a million events take 1 GB to read and fit, if ten times the rows take over twelve times the
time or memory, or if a
series differs from what pysrat reads. With --refusals, on Linux, it gives the command input that is
past the limits, under a cap of 2 GB, and fails unless each is refused within ten times the time
that importing pandas and scipy.optimize takes.
"""

import argparse
import bz2
import gzip
import importlib.util
import io
import itertools
import json
import lzma
import re
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
import zipfile
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_sr as sr
from bayes_sr.reading.api import read

START, HOURS, PERIODS = np.datetime64("2025-01-01T00:00:00"), 1000, 10
SCHEDULE = np.linspace(0, HOURS, PERIODS + 1)[1:]


def crash_log(size):
    """Each bug fails ten times, within one period. Later periods have fewer bugs."""
    rng = np.random.default_rng(size)
    weights = 0.75 ** np.arange(PERIODS)
    period = rng.choice(PERIODS, size // 10, p=weights / weights.sum())
    bugs = np.repeat(np.arange(period.size), 10)
    times = (period[bugs] + rng.uniform(0.001, 0.999, bugs.size)) * HOURS / PERIODS
    frame = pd.DataFrame({"time": times.round(6), "bug": [f"BUG-{bug}" for bug in bugs]})
    return frame.sort_values("time")


def write(layout, size, path):
    log = crash_log(size)
    if layout == "events, JSON Lines":
        log.to_json(path, orient="records", lines=True)
        return
    if layout == "crash log, timestamps":
        stamps = START + (log["time"].to_numpy() * 3600).astype("m8[s]")
        log = pd.DataFrame({"timestamp": stamps, "signature": log["bug"], "severity": "high"})
    if layout == "tracker's export":
        came = START + (log["time"].to_numpy() * 3600).astype("m8[s]")
        log = pd.DataFrame({"Issue key": [f"NAV-{n}" for n in range(size)], "Created": came})
        log = log.assign(Resolved=came + np.timedelta64(3, "h"), Status="Closed", Priority="Major")
    if layout == "FN,IF,FT":
        gaps = np.diff(log["time"], prepend=0).round(6)
        log = pd.DataFrame({"FN": np.arange(size) + 1, "IF": gaps, "FT": log["time"]})
    log.to_csv(path, index=False)


LAYOUTS = {
    "events, CSV": {"debug_times": SCHEDULE},
    "events, JSON Lines": {"debug_times": SCHEDULE},
    "crash log, timestamps": {"debug_times": SCHEDULE, "start": START},
    "tracker's export": {},
    "FN,IF,FT": {},
}


def peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts at the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(layout, path, fit):
    before, began = peak_megabytes(), time.process_time()
    data = read(path, **LAYOUTS[layout])
    result = {"failures": data.n_failures, "read": time.process_time() - began}
    result["added"] = peak_megabytes() - before
    if fit:
        warnings.simplefilter("ignore", sr.BayesSRWarning)  # the log follows no model
        began = time.process_time()
        sr.fit(data, bootstrap=0).to_dict()
        result["fit"] = time.process_time() - began
    print(json.dumps({**result, "peak": peak_megabytes()}))


def large_logs(largest, fit):
    problems = []
    print("| Layout | Rows | Read (CPU s) | Fit (CPU s) | Peak (MB) | Time a row | Memory a row |")
    print("|---|---|---|---|---|---|---|")
    for layout in LAYOUTS:
        first = None
        for size in sorted({100_000, 1_000_000, largest}):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "log")
                write(layout, size, path)
                command = [sys.executable, __file__, "--measure", layout, str(path)]
                command += [] if fit and size == 1_000_000 else ["--no-fit"]
                done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
            result = json.loads(done.stdout)
            cost = np.array([result["read"], result["added"]]) / size
            first = cost if first is None else first
            seconds, memory = cost / first
            fitted = f"{result['fit']:.1f}" if "fit" in result else ""
            print(
                f"| {layout} | {size:,} | {result['read']:.1f} | {fitted} | {result['peak']:.0f} "
                f"| {seconds:.2f}× | {memory:.2f}× |",
                flush=True,
            )
            if result["failures"] != size:
                problems.append(f"{layout}: read {result['failures']} of {size} failures")
            events = layout != "tracker's export"  # which has over twice as many columns
            if events and size == 1_000_000 and result["peak"] * 2**20 >= 1e9:
                problems.append(f"{layout}: a million events took {result['peak']:.0f} MB")
            if size == 1_000_000 and max(seconds, memory) > 1.2:
                problems.append(f"{layout}: ten times the rows cost over twelve times as much")
    return problems


def repeated(piece, times, head=b"", tail=b""):
    """The blocks of a file that is too large to build whole."""
    each = max(1, 2**22 // len(piece))
    yield head
    yield from itertools.repeat(piece * each, times // each)
    yield piece * (times % each) + tail


def numbered(form, times, head, tail):
    yield head
    for start in range(0, times, 100_000):
        yield b"".join(form % number for number in range(start, start + 100_000))
    yield tail


M, ISSUE = 1_000_000, b"<rss><channel><issue/>"
#: Past the limits: how each file is packed, and its blocks.
EXCESSES = {
    "100 million `{}` in an array": ("gzip", repeated(b"{},", 100 * M, b"[", b"{}]")),
    "The same, wrapped": ("xz", repeated(b"{},", 100 * M, b'{"issues":[', b"{}]}")),
    "The same as JSON Lines": ("bzip2", repeated(b"{}\n", 100 * M)),
    "The same, concatenated": ("zip", repeated(b"{}", 100 * M)),
    "The same, in 100,000 pages": ("tar", repeated(b"[" + b"{}," * 999 + b"{}]", 100_000)),
    "100 million numbers in an array": ("pipe", repeated(b"1,", 100 * M, b"[", b"1]")),
    "The same in an object of columns": ("gzip", repeated(b"1,", 100 * M, b'{"time":[', b"1]}")),
    "50 million arrays": ("gzip", repeated(b"[1,2],", 50 * M, b"[", b"[]]")),
    "An object with 5 million keys": ("gzip", numbered(b'"k%d":1,', 5 * M, b"{", b'"k":1}')),
    "100 million nested arrays": ("gzip", repeated(b"[", 100 * M)),
    "A JSON string of 1.1 GB": ("gzip", repeated(b"a", 1100 * M, b'[{"time":"', b'"}]')),
    "A header of 5 million names": ("gzip", numbered(b"c%d,", 5 * M, b"time,", b"c\n1\n")),
    "A first row of 50 million numbers": ("gzip", repeated(b"1,", 50 * M, tail=b"1\n")),
    "The same, with spaces": ("gzip", repeated(b"1 ", 50 * M, tail=b"1\n")),
    "A later row of 9 million numbers": ("gzip", repeated(b"12;", 9 * M, b"time;count\n1;2\n")),
    "A later row of 9 million words": ("gzip", repeated(b"a: ", 9 * M, b"time count\n1 2\n")),
    "200 rows of 400,000 numbers": ("gzip", repeated(b"1\t" * 400_000 + b"\n", 200)),
    "9 million rows of 20 cells": ("gzip", repeated(b"1," * 19 + b"1\n", 9 * M)),
    "1,000 million blank lines": ("gzip", repeated(b"\n", 1000 * M, b"time\n")),
    "A cell of 200 MB": ("gzip", repeated(b"a", 200 * M, b"time,note\n1,")),
    "The same, quoted over many lines": ("gzip", repeated(b"a" * 99 + b"\n", 2 * M, b'time\n"')),
    "100 million XML items": ("gzip", repeated(b"<item/>", 100 * M, ISSUE)),
    "100 million nested elements": ("gzip", repeated(b"<a>", 100 * M, ISSUE)),
    "50 million fields in an item": ("gzip", repeated(b"<a/>", 50 * M, ISSUE + b"<item>")),
    "Just over 1 GiB of long rows": ("gzip", repeated(b"1," + b"a" * 1021 + b"\n", 2**20 + 1)),
    "Just under, which the cap cannot hold": (
        "gzip",
        repeated(b"1," + b"a" * 1021 + b"\n", 2**20 - 1),
    ),
}


def pack(packing, blocks, path):
    if packing == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("log", b"".join(blocks))
    elif packing == "tar":
        data, member = b"".join(blocks), tarfile.TarInfo("log")
        member.size = len(data)
        with tarfile.open(path, "w:gz", compresslevel=1) as archive:
            archive.addfile(member, io.BytesIO(data))
    else:
        quick = {"gzip": partial(gzip.compress, compresslevel=1), "bzip2": bz2.compress}
        quick |= {"xz": partial(lzma.compress, preset=0), "pipe": bytes}
        with open(path, "wb") as stream:  # each of these may be several streams in a row
            stream.writelines(map(lru_cache(maxsize=1)(quick[packing]), blocks))


#: Runs the command under `ulimit -v 2000000`, and then prints its peak memory.
CAPPED = """
import atexit, resource, runpy
resource.setrlimit(resource.RLIMIT_AS, (2_048_000_000, 2_048_000_000))
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
runpy.run_module("bayes_sr", run_name="__main__")
"""


def cpu_seconds(arguments, stdin=None):
    """Python's CPU time with some arguments, and how it ended."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, *arguments]
    done = subprocess.run(command, stdin=stdin, capture_output=True, text=True, check=False)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, done


def capped(arguments, stdin):
    """A command's CPU time, its peak in MB, and how it ended."""
    seconds, done = cpu_seconds(["-c", CAPPED, *arguments], stdin)
    return seconds, int(done.stdout.split()[-1]) / 1024, done


def refusals():
    usual = min(cpu_seconds(["-c", "import pandas, scipy.optimize"])[0] for _ in range(3))
    print(f"The imports take {usual:.1f} CPU s.")
    print("| Input | Given as | Time, against the imports | Peak (MB) | Refused as |")
    print("|---|---|---|---|---|")
    problems = []
    for name, (packing, blocks) in EXCESSES.items():
        with tempfile.TemporaryDirectory() as folder:
            pack(packing, blocks, path := Path(folder, "log"))
            with open(path, "rb") as stream:
                seconds, peak, done = capped(["read", "-" if packing == "pipe" else path], stream)
        said = re.search(r"limit of [^.]*|too large", done.stderr)
        if not said or done.returncode != 2:
            problems.append(f"{name}: {done.stderr[-300:]}")
        if (ratio := seconds / usual) > 10:
            problems.append(f"{name}: took {ratio:.0f} times as long as the imports")
        row = f"| {name} | {packing} | {ratio:.1f}× | {peak:.0f} | {said and said[0]} |"
        print(row, flush=True)
    return problems


def pysrat_series():
    """Hold each series against pysrat's own reading of the same columns."""
    if importlib.util.find_spec("pysrat") is None:
        print("pysrat is not installed, so its series were not read: pip install '.[bench]'")
        return []
    import pysrat
    from pysrat.data.nhpp import NHPPData

    problems, loaded = [], 0
    for path in sorted(Path(pysrat.__file__).parent.glob("datasets/*/*.csv")):
        frame = pd.read_csv(path)
        if "fault" not in frame:
            continue  # code metrics by module, with no failures in it
        theirs = NHPPData.from_intervals(
            intervals=frame.get("time"), counts=frame["fault"], on_boundary=frame.get("indicator")
        )
        ours, ends = read(path), np.cumsum(theirs.time)
        if theirs.kind == "fault_times":
            expected = sr.FailureTimes(ends[theirs.type == 1], ends[-1])
        else:
            extra = frame.drop(columns=["time", "day", "fault", "Unnamed: 0"], errors="ignore")
            expected = sr.FailureCounts(ends, theirs.fault, dict(extra))
        loaded += 1
        if ours != expected or ours.notes:
            problems.append(f"{path.name}: {ours.source} {ours.notes}")
    print(f"{loaded - len(problems)} of pysrat's {loaded} series read as pysrat reads them.")
    return problems


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--largest", type=int, default=1_000_000, help="rows in the largest log")
    parser.add_argument("--no-fit", action="store_true", help="only read")
    parser.add_argument("--refusals", action="store_true", help="only input past the limits")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(*arguments.measure, fit=not arguments.no_fit)
    if arguments.refusals:
        sys.exit("\n".join(refusals()) or 0)
    problems = pysrat_series() + large_logs(arguments.largest, fit=not arguments.no_fit)
    sys.exit("\n".join(problems) or 0)


if __name__ == "__main__":
    main()
