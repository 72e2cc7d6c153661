import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

import bayes_sr as sr
from bayes_sr.reading import sheet as limits

OLD = "# unix_time, cycles_done, cur_path, map_size, unique_crashes, unique_hangs, execs_per_sec"
NEW = "# relative_time, cycles_done, cur_item, map_size, saved_crashes, saved_hangs, total_crashes"
READINGS = [(0, 1), (60, 2), (120, 4), (120, 5), (300, 5)]
CRASHES = sr.FailureCounts([60, 120, 300], [2, 3, 0])
NAMES = [f"id:00000{i},sig:11,src:000002,time:{ms},op:havoc" for i, ms in enumerate([900, 52000])]


def plot_data(header, start=0, readings=READINGS):
    rows = (f"{start + t}, 0, 3, 0.50%, {n}, 1, {100 * n}" for t, n in readings)
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(("header", "start"), [(OLD, 1_700_000_000), (OLD, 0), (NEW, 0)])
def test_plot_data(load, header, start):
    record = load(plot_data(header, start))
    assert (record, record.unit) == (CRASHES, "seconds")
    assert ["not distinct bugs" in note for note in record.notes] == [True]
    assert load(plot_data(header, start) + "3") == CRASHES  # the fuzzer is still writing
    assert load(plot_data(header, start), unit="minutes").end == pytest.approx(5)


def test_hangs_can_be_chosen(load):
    assert load(plot_data(NEW), columns="total=saved_hangs").n_failures == 1


def test_a_restart_is_named(refusal):
    assert "line 7: the clock or the count starts again" in refusal(
        plot_data(OLD, 1_700_000_000, [*READINGS, (900, 0)])
    )


def zipped(files):
    held = io.BytesIO()
    with zipfile.ZipFile(held, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return held.getvalue()


def test_crashes_are_read_by_their_names(load, tmp_path):
    folder = tmp_path / "out" / "default" / "crashes"
    folder.mkdir(parents=True)
    for name in (*NAMES, "README.txt"):
        (folder / name.replace(":", "_")).write_bytes(b"\xff")
    found = [
        sr.read(folder),
        sr.read(tmp_path / "out"),
        load("\n".join(["README.txt", *NAMES[::-1]])),
        load("total 8\n" + "\n".join(f"-rw------- 1 u u 9 Mar  3 10:00 {n}" for n in NAMES)),
        load(zipped({f"crashes/{name}": "x" for name in NAMES})),
    ]
    assert found == [sr.FailureTimes([0.9, 52])] * 5
    assert sr.read(folder, unit="hours", end=2).times == pytest.approx([0.9 / 3600, 52 / 3600])


def test_names_with_no_time_and_other_folders_are_refused(refusal, tmp_path):
    assert "plot_data" in refusal("id:000000,sig:11,src:000002,op:flip1,pos:3\n")
    with pytest.raises(sr.DataError, match="is a folder"):
        sr.read(tmp_path)


def test_a_table_that_lists_the_files_is_still_a_table(load):
    assert load(f'time,file\n3,"{NAMES[0]}"\n8,"{NAMES[1]}"\n').times.tolist() == [3, 8]


def tarred(data):
    held, member = io.BytesIO(), tarfile.TarInfo("log.csv")
    member.size = len(data)
    with tarfile.open(fileobj=held, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(data))
    return held.getvalue()


PACKERS = [
    gzip.compress,
    lzma.compress,
    bz2.compress,
    tarred,
    lambda data: zipped({"a/log.csv": data, "__MACOSX/a/._log.csv": "x", "README.md": "x"}),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files_are_read_under_the_same_limits(load, refusal, monkeypatch, pack):
    assert load(pack(b"time\n5\n8\n20\n")) == sr.FailureTimes([5, 8, 20])
    assert "damaged" in refusal(pack(b"time\n5\n8\n20\n")[:-30])
    monkeypatch.setattr(limits, "BYTES", 20_000)
    assert "20,000 bytes once unpacked" in refusal(pack(b"time\n" + b"5\n" * 20_000))


def test_a_zip_of_several_files_lists_them(refusal):
    assert "holds 'a.csv', 'b.csv'" in refusal(zipped({"a.csv": "time\n1", "b.csv": "time\n2"}))


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "a Word file"),
        (b"\xd0\xcf\x11\xe0" + "WordDocument".encode("utf-16-le"), "a Word file"),
        (b"%PDF-1.7", "a PDF file"),
        (b'{"bayes_sr": "prior", "format": 1}', "a saved prior"),
    ],
)
def test_other_files_are_named_for_what_they_are(refusal, content, what):
    assert f"is {what}" in refusal(content)
