"""AFL++ when it is resumed or stops saving, and FuzzBench's snapshots."""

import pytest

import bayes_sr as sr
from bayes_sr import read_groups

EARLIER = {"crashes.2025-03-03-10:00:00": [500, 2000], "crashes.2025-03-04-09:30:00": [9000]}


def names(times, first=0):
    return [f"id:{first + i:06},sig:11,src:000002,time:{ms},op:havoc" for i, ms in enumerate(times)]


def output(root, folders, run_time=None):
    for folder, times in folders.items():
        (root / "default" / folder).mkdir(parents=True)
        for name in names(times):
            (root / "default" / folder / name.replace(":", "_")).touch()
    if run_time:
        (root / "default" / "fuzzer_stats").write_text(f"start_time : 1\nrun_time   : {run_time}\n")
    return root


def test_a_resumed_run_is_read_whole(tmp_path, load):
    folders = EARLIER | {"crashes": [12000, 30000]}
    out = output(tmp_path / "out", folders)
    paths = [f"./out/{folder}/{name}" for folder in folders for name in names(folders[folder])]
    blocks = ["\n".join([f"out/{folder}:", *names(folders[folder])]) for folder in sorted(folders)]
    found = [sr.read(path) for path in (out, out / "default", out / "default" / "crashes")]
    found += [load("\n".join(sorted(paths))), load("\n\n".join(blocks))]
    assert found == [sr.FailureTimes([0.5, 2, 9, 12, 30])] * 5
    assert all("3 folders of crashes" in " ".join(each.notes) for each in found)


def test_a_clock_that_starts_again_goes_on_from_the_last_crash(tmp_path):
    record = sr.read(output(tmp_path, EARLIER | {"crashes": [1000]}))
    assert record.times.tolist() == [0.5, 2, 9, 10]
    assert "clock started again" in record.notes[-1]


@pytest.mark.parametrize("times", [[], [900, 52000]])
def test_the_fuzzers_own_statistics_give_the_end(tmp_path, times):
    record = sr.read(output(tmp_path, {"crashes": times}, run_time=3600))
    assert record == sr.FailureTimes([ms / 1000 for ms in times], 3600)


def test_two_fuzzers_are_not_one_resumed_run(refusal):
    paths = [f"out/{fuzzer}/crashes/{name}" for fuzzer in "ab" for name in names([5, 9])]
    assert "Each fuzzer has its own clock" in refusal("\n".join(paths))


HEADER = "# relative_time, saved_crashes, saved_hangs, total_execs\n"


@pytest.mark.parametrize("cap", [5000, 10_000, 25_600])
def test_quiet_after_the_fuzzer_stopped_saving_is_no_evidence(load, refusal, cap):
    text = HEADER + f"60, 3000, 0, 1\n120, {cap}, 1, 2\n180, {cap}, 1, 3\n9000, {cap}, 2, 4\n"
    record = load(text)
    assert record == sr.FailureCounts([60, 120], [3000, cap - 3000])
    assert f"stops saving at {cap:,}" in record.notes[0]
    assert "Leave out --end" in refusal(text, end=9000)
    assert load(text, columns="total=saved_hangs").end == 9000
    assert load(text.replace(str(cap), str(cap - 1))).end == 9000


def test_nor_is_it_in_a_folder(load, refusal):
    listing = "\n".join([*names([700, 800], first=9998), "run_time : 9000"])
    assert load(listing).end == 0.8
    assert "stopped saving at 10,000" in refusal(listing, end=9000)


def test_executions_are_no_seconds(load):
    record = load(HEADER + "60, 2, 0, 7000\n120, 3, 0, 15000\n", columns="time=total_execs")
    assert (record.end, record.unit) == (15000, "executions")


def snapshots(trials):
    rows = [
        f"afl,png,2025-02-03 08:00:00,{trial},{900 * step},{300 + step},{crashes.get(step, '')}"
        for trial, crashes in trials.items()
        for step in range(6)
    ]
    return "\n".join(["fuzzer,benchmark,time_started,trial_id,time,edges_covered,crash_key", *rows])


def test_only_a_snapshot_with_a_crash_is_a_failure(load):
    record = load(snapshots({7: {1: "a", 3: "a", 4: "b"}}))
    assert (record.times.tolist(), record.faults_found) == ([900, 2700, 3600], 2)
    assert (record.end, record.unit) == (4500, "seconds")


def test_each_trial_is_a_test_of_its_own(refusal, follow, saved):
    text = snapshots({7: {2: "a"}, 8: {}, 9: {1: "a", 5: "b"}})
    assert "3 tests" in refusal(text)
    assert [(each.n_failures, each.end) for each in follow(text)] == [(1, 4500)]
    groups = read_groups(saved(text), group="trial_id")
    assert [(each.n_failures, each.end) for each in groups.values()] == [
        (1, 4500),
        (0, 4500),
        (2, 4500),
    ]


def test_coverage_alone_is_refused(refusal):
    text = "\n".join(line.rpartition(",")[0] for line in snapshots({7: {}}).splitlines())
    assert "snapshots" in refusal(text)
