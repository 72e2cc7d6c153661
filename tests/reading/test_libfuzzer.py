"""libFuzzer's logs, with and without -fork. The lines have the forms that clang 14 writes."""

import pytest

from bayes_sr.records import FailureCounts, FailureTimes

SEED = "INFO: Running with entropic power schedule (0xFF, 100).\nINFO: Seed: 41\n"
START = SEED + "#2\tINITED cov: 5 ft: 5 corp: 1/1b exec/s: 0 rss: 30Mb\n"
SIGNAL = "==7== ERROR: libFuzzer: deadly signal\n    #0 0x55 in parse\n"
ASAN = "==7==ERROR: AddressSanitizer: heap-buffer-overflow on address 0x60\n"
JAVA = "== Java Exception: java.lang.IllegalStateException\n"
PYTHON = " === Uncaught Python exception: ===\n==7== ERROR: libFuzzer: fuzz target exited\n"
UNDEFINED = "a.c:3:5: runtime error: signed integer overflow\n"
TIMEOUT = "==7== ERROR: libFuzzer: timeout after 1 seconds\n"
OOM = "==7== ERROR: libFuzzer: out-of-memory (malloc(3000000000))\n"


def status(runs, seconds, word="NEW   "):
    rate = runs // seconds if seconds else 0
    return f"#{runs}\t{word} cov: 7 ft: 7 corp: 3/6b lim: 17 exec/s: {rate} rss: 31Mb L: 3/3\n"


def saved_as(kind):
    return f"artifact_prefix='./'; Test unit written to ./{kind}-0a04b971\nBase64: YQA=\n"


def stats(runs, seconds):
    return (
        f"stat::number_of_executed_units: {runs}\n"
        f"stat::average_exec_per_sec:     {runs // seconds}\nstat::peak_rss_mb: 33\n"
    )


def job(seconds, counts, rate="exec/s:"):
    return (
        f"#{1000 * seconds + 9}: cov: 8 ft: 8 corp: 3 {rate} 900 oom/timeout/crash: {counts} "
        f"time: {seconds}s job: 1 dft_time: 0\n"
    )


def said(record):
    return " ".join(record.notes)


RUNNING = START + status(65536, 7, "pulse ")
CLEAN = RUNNING + status(200_000, 20, "DONE  ") + "Done 200000 runs in 20 second(s)\n"
CRASHED = RUNNING + SIGNAL + saved_as("crash") + stats(100_003, 11)


def test_a_clean_run(load):
    record = load(CLEAN + stats(200_000, 20))
    assert (record, record.unit, record.notes) == (FailureTimes([], 20), "seconds", ())
    assert "libFuzzer's log of 200,000 runs" in record.source
    assert load(CLEAN, unit="minutes").end == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    "report",
    [
        ASAN + saved_as("crash"),
        "thread '<unnamed>' panicked at src/lib.rs:3:5:\n" + SIGNAL + saved_as("crash"),
        PYTHON + saved_as("crash"),
        JAVA + saved_as("crash"),
        "==7==ERROR: LeakSanitizer: detected memory leaks\n" + saved_as("leak"),
        UNDEFINED + saved_as("crash"),
        ASAN,
    ],
)
def test_a_crash_counts_once(load, report):
    record = load(RUNNING + report + stats(100_003, 11))
    assert record == FailureTimes([11])
    assert "not distinct bugs" in said(record)
    assert "runs over its exec/s" in said(record)


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        (saved_as("timeout") + TIMEOUT, "Left out: 1 timeout."),
        (OOM + saved_as("oom"), "Left out: 1 out-of-memory stop."),
        (UNDEFINED * 2 + saved_as("slow-unit"), "2 reports of undefined behaviour"),
        ("==7== libFuzzer: run interrupted; exiting\n", "does not say when the fuzzer stopped"),
        ("#70000\tNEW    cov: 7 ft: 7 corp: 3/6b exec/s: 9", "does not say when the fuzzer"),
    ],
)
def test_endings_that_are_no_crash(load, ending, words):
    record = load(RUNNING + ending)
    assert (record, words in said(record)) == (FailureTimes([], 7), True)


def test_runs_are_the_clock_where_there_is_no_other(load, refusal):
    record = load(START + status(80, 0) + SIGNAL)
    assert (record, record.unit) == (FailureTimes([80]), "runs")
    assert "counted in runs" in said(record)
    assert load(START + "Done 1000 runs in 0 second(s)\n") == FailureTimes([], 1000)
    assert "no fuzzing in it" in refusal(SEED + SIGNAL + saved_as("crash"))


def test_several_starts_are_added_up(load, refusal):
    replay = SEED + "./fuzz: Running 1 inputs 1 time(s) each.\n" + ASAN
    merge = SEED + "MERGE-INNER: 9 total files\n" + status(8, 2, "pulse ")
    record = load(CRASHED + replay + merge + CLEAN + CRASHED)
    assert record == FailureTimes([11, 42])
    assert "started 3 times" in said(record)
    assert "replayed, were left out" in said(record)
    assert load((CRASHED + CLEAN).replace(SEED, "")) == FailureTimes([11], 31)
    assert "line 5: the count of runs goes back" in refusal(RUNNING + status(900, 1))


def test_jazzer_can_keep_going(load):
    log = RUNNING + JAVA + JAVA + status(90_000, 9) + JAVA + "Done 200000 runs in 20 second(s)\n"
    assert load(log) == FailureTimes([7, 7, 9], 20)


@pytest.mark.parametrize(
    "prefix", ["\x1b[1m\x1b[31m", "[12.5] ", "fuzz\tRun tests\t2025-03-03T10:00:00.1234567Z "]
)
def test_what_surrounds_the_lines(load, prefix):
    log = '   Compiling nav v0.1.0\n     Running `fuzz -max_total_time=20`\n{"a": 1, 2\n' + CRASHED
    assert load("".join(f"{prefix}{line}\r\n" for line in log.splitlines())) == FailureTimes([11])


def test_timestamps_time_a_crash(load):
    lines = (RUNNING + ASAN + saved_as("crash")).splitlines()
    times = ["23:59:58"] * 3 + ["00:00:05", "00:00:10", "00:00:40", "00:00:40"]
    log = "\n".join(f"2025-03-0{4 - (t > '2')}T{t}Z {x}" for t, x in zip(times, lines, strict=True))
    assert (load(log), "timestamps" in said(load(log))) == (FailureTimes([12]), True)


def test_fork_counts_a_crash_at_its_own_job(load):
    log = SEED + job(0, "0/0/0") + SIGNAL + job(2, "0/0/1") + job(5, "0/1/1") + ASAN + SIGNAL
    log += job(5, "0/1/2") + job(9, "1/1/2", rate="exec/s")
    record = load(log + "INFO: exiting: 70 time: 12s\n")
    assert (record, record.unit) == (FailureCounts([2, 5, 9, 12], [1, 1, 0, 0]), "seconds")
    assert "Left out: 2 timeouts and 1 out-of-memory stop." in said(record)
    assert load(log + "INFO: exiting: 77 time: 9s\n") == FailureCounts([2, 5, 9], [1, 1, 1])
    assert "no closing line" in said(load(log))
    assert load(job(60, "0/0/4") + job(90, "0/0/9")) == FailureCounts([60, 90], [4, 5])


def test_fork_repeats_the_log_of_the_job_that_stopped_it(load):
    log = SEED + job(2, "0/0/0") + job(15, "0/0/0") + "INFO: log from the inner process:\n"
    crashed = log + CRASHED + "INFO: exiting: 77 time: 15s\n"
    assert load(crashed) == FailureCounts([2, 15], [0, 1])
    assert load(crashed + CRASHED) == FailureCounts([2, 15, 26], [0, 1, 1])
    stopped = RUNNING + "==7== libFuzzer: run interrupted; exiting\nINFO: exiting: 2 time: 15s\n"
    assert load(log + stopped) == FailureCounts([2, 15], [0, 0])


def test_a_table_that_quotes_a_log_is_still_a_table(load):
    assert load(f'time,report\n3,"{CRASHED}"\n8,x\n') == FailureTimes([3, 8])
    assert load("time;report\n3;Done 5 runs in 1 second(s)\n8;x\n") == FailureTimes([3, 8])
    assert load("# Done 5 runs in 1 second(s)\ntime\n3\n8\n") == FailureTimes([3, 8])
