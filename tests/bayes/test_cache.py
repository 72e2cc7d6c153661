"""Compiled code is loaded only from where nobody else could have put it."""

import os
import pickle
import tempfile
from pathlib import Path

import pytest

from bayes_sr.bayes import compat as cache
from bayes_sr.bayes import sampling as compiled
from bayes_sr.files import sealed

pytestmark = pytest.mark.skipif(os.name != "posix", reason="owners and modes are POSIX's")
choose = cache.folder.__wrapped__


@pytest.fixture
def usual(tmp_path, monkeypatch):
    """The usual folder, as a first run leaves it under a umask that lets the group write."""
    (tmp_path / "tmp").mkdir(mode=0o700)
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "home")})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(cache, "folder", choose)
    before = os.umask(0o002)
    cache.write("code", b"ours")
    yield tmp_path / "home" / ".cache" / "bayes-sr"
    os.umask(before)


def give_away(path, monkeypatch):
    """Only root can really change an owner."""

    def lstat(self, real=Path.lstat):
        found = real(self)
        return os.stat_result((*found[:4], os.getuid() + 1, *found[5:])) if self == path else found

    monkeypatch.setattr(Path, "lstat", lstat)


def test_a_private_folder_is_used(usual):
    assert (choose(), cache.read("code")) == (usual, b"ours")
    usual.parent.chmod(0o1777)
    assert cache.read("code") == b"ours"


@pytest.mark.parametrize("up", range(4))
@pytest.mark.parametrize("fault", [0o770, 0o707, "owner"])
def test_nothing_is_read_that_others_could_change_or_swap(usual, up, fault, monkeypatch):
    path = [usual / "code", usual, *usual.parents][up]
    give_away(path, monkeypatch) if fault == "owner" else path.chmod(fault)
    assert cache.read("code") is None
    cache.write("code", b"again")
    assert cache.read("code") == b"again"


def test_a_sticky_folder_of_our_own_is_not_private(usual):
    usual.chmod(0o1777)
    assert choose() != usual


def test_a_linked_file_is_neither_read_nor_written_through(usual, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: usual)
    (tmp_path / "other").write_bytes(b"theirs")
    (usual / "link").symlink_to(tmp_path / "other")
    assert cache.read("link") is None
    cache.write("link", b"ours")
    assert (cache.read("link"), (tmp_path / "other").read_bytes()) == (b"ours", b"theirs")


def test_a_linked_folder_is_judged_by_the_link_and_by_where_it_leads(usual, tmp_path, monkeypatch):
    (link := tmp_path / "link").symlink_to("home/.cache")
    os.environ["XDG_CACHE_HOME"] = str(link)
    assert cache.read("code") == b"ours"
    (tmp_path / "home").chmod(0o777)
    assert cache.read("code") is None
    (tmp_path / "home").chmod(0o700)
    give_away(link, monkeypatch)
    assert cache.read("code") is None


def test_the_temporary_folder_is_held_to_the_same(usual, tmp_path):
    usual.chmod(0o777)
    spare = choose()
    assert spare.parent == tmp_path / "tmp"
    spare.chmod(0o777)
    assert choose() not in (spare, usual)
    spare.chmod(0o700)
    spare.parent.chmod(0o777)
    assert choose().parent != spare.parent


@pytest.mark.parametrize(("mode", "moved"), [(0o700, False), (0o755, True)])
def test_pytensor_is_kept_from_a_subfolder_that_others_can_write(usual, tmp_path, mode, moved):
    (own := tmp_path / "home" / ".pytensor").mkdir(mode=mode)
    (own / "numba").mkdir(mode=0o775)
    cache.make_room.__wrapped__()
    assert (str(usual) in os.environ.get("PYTENSOR_FLAGS", "")) == moved


def test_an_unsafe_or_damaged_graph_is_compiled_again(usual, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: usual)
    monkeypatch.setattr(compiled, "_compile", lambda _: "compiled")
    content = sealed(pickle.dumps("kept"))
    cache.write("key.pickle", content)
    assert compiled._through_the_cache(None, "key") == "kept"
    cache.write("key.pickle", content.replace(b"kept", b"kelt"))
    assert compiled._through_the_cache(None, "key") == "compiled"
    cache.write("key.pickle", content)
    usual.chmod(0o777)
    assert compiled._through_the_cache(None, "key") == "compiled"
