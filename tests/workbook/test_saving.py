import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from malha_core.errors import InputError, MalhaError
from malha_core.workbook import saving
from malha_core.workbook.saving import save


@pytest.fixture
def result(tmp_path, monkeypatch):
    """An earlier result, with home and temporary folders of the test's own."""
    for folder in ("work", "home", "temp"):
        (tmp_path / folder).mkdir()
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    monkeypatch.setattr(tempfile, "gettempdir", lambda: str(tmp_path / "temp"))
    monkeypatch.setattr(saving.time, "sleep", lambda seconds: None)
    path = tmp_path / "work" / "resultado.xlsx"
    path.write_bytes(b"old")
    return path


def files(folder):
    return {str(path.relative_to(folder).as_posix()): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fill_disks(monkeypatch, tmp_path, *folders):
    def fsync(descriptor):
        if any(any((tmp_path / folder).glob("*.tmp")) for folder in folders):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


def lock(monkeypatch, path, times):
    """As Windows answers while another program has the file open."""
    replace, refusals = os.replace, iter(range(times))

    def locked(source, target):
        if Path(target) == path and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)


def test_it_replaces_the_file_and_makes_missing_folders(result):
    assert save(result, b"new") == result
    save(result.parent / "a" / "b.xlsx", b"other")
    assert files(result.parent) == {"resultado.xlsx": b"new", "a/b.xlsx": b"other"}


@pytest.mark.parametrize("alias", ["same", "roundabout", "hard link", "symbolic link"])
def test_the_output_is_never_an_input(result, alias):
    output = {"same": result, "roundabout": result.parent / ".." / "work" / result.name}.get(
        alias, result.with_name("x")
    )
    try:
        if alias.endswith("link"):
            (os.link if alias == "hard link" else os.symlink)(result, output)
    except OSError:
        pytest.skip("this account may not make links")
    with pytest.raises(InputError, match="arquivos de entrada"):
        save(output, b"new", inputs=[result.with_name("plano.xlsx"), result])
    assert result.read_bytes() == b"old"


def test_a_result_open_in_excel_goes_to_a_new_name(result, monkeypatch):
    result.with_name("resultado (2).xlsx").write_bytes(b"older")
    lock(monkeypatch, result, 99)
    assert save(result, b"new").name == "resultado (3).xlsx"
    assert files(result.parent) == {
        "resultado.xlsx": b"old",
        "resultado (2).xlsx": b"older",
        "resultado (3).xlsx": b"new",
    }
    with pytest.raises(MalhaError, match="aberto em outro programa"):
        save(result, b"new", rescue=False)


def test_a_passing_lock_is_waited_out(result, monkeypatch):
    lock(monkeypatch, result, 2)
    assert save(result, b"new") == result


@pytest.mark.parametrize("full, spare", [(["work"], "home"), (["work", "home"], "temp")])
def test_a_full_disk_sends_the_plan_elsewhere(result, tmp_path, monkeypatch, full, spare):
    fill_disks(monkeypatch, tmp_path, *full)
    assert save(result, b"new") == tmp_path / spare / "resultado (2).xlsx"
    assert files(tmp_path) == {"work/resultado.xlsx": b"old", f"{spare}/resultado (2).xlsx": b"new"}


def test_with_no_room_anywhere_the_earlier_result_stays(result, tmp_path, monkeypatch):
    fill_disks(monkeypatch, tmp_path, "work", "home", "temp")
    with pytest.raises(MalhaError, match="disco está cheio"):
        save(result, b"new")
    assert files(tmp_path) == {"work/resultado.xlsx": b"old"}


def test_a_folder_is_not_replaced(result):
    assert save(result.parent, b"new").name == "work (2)"
    assert result.read_bytes() == b"old"


KILLED_AT_A_LINE = """
import os, sys
from malha_core.workbook import saving
left = int(sys.argv[2])
def trace(frame, event, arg):
    global left
    if frame.f_code.co_filename == saving.__file__:
        left -= 1
        if left < 0:
            os._exit(9)
        return trace
sys.settrace(trace)
saving.save(sys.argv[1], b"new" * 100_000)
"""


@pytest.mark.slow
def test_a_kill_at_any_step_leaves_the_old_file_or_the_new(result):
    """`os._exit` ends the process as a kill does: no `finally` runs and no buffer is flushed."""
    seen = []
    for step in range(0, 400, 3):
        result.write_bytes(b"old")
        status = subprocess.run([sys.executable, "-c", KILLED_AT_A_LINE, result, str(step)]).returncode
        seen.append((status, {b"old": "old", b"new" * 100_000: "new"}.get(result.read_bytes(), "damaged")))
        for draft in result.parent.glob("*.tmp"):
            draft.unlink()
        if status != 9:
            break
    assert list(dict.fromkeys(seen)) == [(9, "old"), (9, "new"), (0, "new")]


def test_abandoned_drafts_are_swept_but_not_those_of_a_running_save(result):
    old, fresh, theirs = (
        result.with_name(name) for name in ("~malha-0123456789ab.tmp", "~malha-ba9876543210.tmp", "x.tmp")
    )
    for path in (old, fresh, theirs):
        path.touch()
        os.utime(path, None if path is fresh else (0, 0))
    save(result, b"new")
    assert [path.exists() for path in (old, fresh, theirs)] == [False, True, True]
