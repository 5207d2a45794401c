"""What a save keeps of the file that it replaces, and what it survives."""

import errno
import os
import shutil
import stat
import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ssr_desktop.core.errors import InputError
from ssr_desktop.study.record.study import lock, open_study
from ssr_desktop.study.saving import draft
from tests.plans import MUSEC, solve
from tests.studies import actions

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's owners and ACLs")
ACL, DEFAULT_ACL, ANYONE = "system.posix_acl_access", "system.posix_acl_default", 0xFFFFFFFF


def acl_for(user):
    """The owner and one more user may read and write, and nobody else."""
    entries = ((1, 6, ANYONE), (2, 6, user), (4, 0, ANYONE), (16, 6, ANYONE), (32, 0, ANYONE))
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)


def set_acl(path, name, value):
    try:
        os.setxattr(path, name, value)
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        pytest.skip("this drive keeps no ACL")


def access_of(path):
    found = path.stat()
    return found.st_uid, found.st_gid, found.st_mode, {n: os.getxattr(path, n) for n in os.listxattr(path)}


def failing(code, times=None, otherwise=None):
    calls = []

    def call(*arguments, **more):
        calls.append(arguments)
        if times is None or len(calls) <= times:
            raise OSError(code, os.strerror(code))
        return otherwise(*arguments, **more)

    return call


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return lock(solve(MUSEC), tmp_path_factory.mktemp("study") / "a.ssr").path


@pytest.fixture(params=["nameless draft", "named draft"])
def path(request, original, tmp_path, monkeypatch):
    if request.param == "named draft":
        monkeypatch.setattr(draft, "_nameless", lambda *_: None)
    return Path(shutil.copy(original, tmp_path))


@on_linux
def test_a_save_keeps_owner_group_mode_and_acl(path):
    is_root = os.geteuid() == 0
    os.chown(path, 4321 if is_root else -1, 4322 if is_root else max([os.getegid(), *os.getgroups()]))
    set_acl(path, ACL, acl_for(4323))
    before, inode = access_of(path), path.stat().st_ino
    open_study(path).record_export("a table")
    assert access_of(path) == before and path.stat().st_ino != inode


@on_linux
def test_a_save_lets_nobody_in_through_the_folders_default_acl(path):
    path.chmod(0o640)
    set_acl(path.parent, DEFAULT_ACL, acl_for(4323))
    open_study(path).record_export("a table")
    assert ACL not in os.listxattr(path) and stat.S_IMODE(path.stat().st_mode) == 0o640


def test_a_colleagues_study_is_overwritten_where_it_is_and_so_stays_theirs(path, monkeypatch):
    monkeypatch.setattr(draft, "copy_access", lambda *_: False)
    inode = path.stat().st_ino
    open_study(path).record_export("a table")
    assert path.stat().st_ino == inode and actions(open_study(path))[-1] == "exported"
    assert list(path.parent.iterdir()) == [path]


def test_a_colleagues_study_is_restored_if_the_disk_fills(path, monkeypatch):
    monkeypatch.setattr(draft, "copy_access", lambda *_: False)
    monkeypatch.setattr(os, "ftruncate", failing(errno.ENOSPC, 1, os.ftruncate))
    before = path.read_bytes()
    with pytest.raises(InputError, match="No space left"):
        open_study(path).record_export("a table")
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_kill_while_a_colleagues_study_is_overwritten_leaves_a_whole_copy(original, tmp_path):
    script = """
import os, pathlib, sys
from ssr_desktop.study.record.study import open_study
from ssr_desktop.study.saving import draft
draft.copy_access, write = lambda *_: False, os.write
os.write = lambda handle, content: (write(handle, content[:-200]), os._exit(9))
open_study(pathlib.Path(sys.argv[1])).record_export("a table")
"""
    path = Path(shutil.copy(original, tmp_path))
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 9
    [spare] = tmp_path.glob("*.tmp")
    with pytest.raises(InputError, match=f"{spare.name} beside it is whole"):
        open_study(path)
    assert actions(open_study(spare.replace(path)))[-1] == "exported"


def test_a_save_waits_for_a_scanner_and_names_a_viewer(path, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: None)
    monkeypatch.setattr(Path, "replace", failing(errno.EACCES, 3, Path.replace))
    study = open_study(path).record_export("a table")
    monkeypatch.setattr(Path, "replace", failing(errno.EACCES))
    with pytest.raises(InputError, match="such as a viewer, holds it open"):
        study.record_export("another")
    assert open_study(path).trail == study.trail and list(path.parent.iterdir()) == [path]


def test_a_drive_without_links_is_saved_to_all_the_same(path, monkeypatch):
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    open_study(path).record_export("a table")
    new = lock(solve(MUSEC), path.with_name("b.ssr")).path
    assert actions(open_study(path))[-1] == "exported" and set(path.parent.iterdir()) == {path, new}
