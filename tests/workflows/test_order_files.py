import builtins
import errno
import re
import unicodedata

import pytest

from malha_core.errors import MalhaError
from malha_core.workflows.order_files import file_names, write_folder


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("São Sebastião", "São Sebastião.xlsx"),
        ("Jequié/Itabuna", "Jequié-Itabuna.xlsx"),
        ("../../fora", "_fora.xlsx"),
        ("C:\\base", "C--base.xlsx"),
        ("CON", "_CON.xlsx"),
        ("com¹.porto", "_com¹.porto.xlsx"),
        ("Contagem", "Contagem.xlsx"),
        ("=1+1", "_1+1.xlsx"),
        ("~$Base [2].", "_Base -2-.xlsx"),
        ("a\n\u202eb", "a b.xlsx"),
        ("...", "_.xlsx"),
    ],
)
def test_any_name_makes_a_safe_file_name(title, name):
    assert file_names([title]) == [name]


def test_names_stay_distinct_and_a_safe_one_is_never_displaced():
    decomposed = unicodedata.normalize("NFD", "Belém")
    titles = ["A/B", "A-B", "a-b", "A-B (2)", "Belém", decomposed, "x" * 200, "x" * 199, "😀" * 200, "😀" * 199]
    names = file_names(titles)
    assert names[1] == "A-B.xlsx" and names[4] == "Belém.xlsx"
    assert len({name.casefold() for name in names}) == len(titles)
    assert all(len(name.encode()) <= 255 and not re.search(r"[/\\]", name) for name in names)


def test_files_that_would_replace_others_go_into_a_new_subfolder(tmp_path):
    (tmp_path / "SANTOS.xlsx").write_bytes(b"old")
    contents = {"Rio.xlsx": b"1", "Santos.xlsx": b"2"}
    folders = [write_folder(tmp_path, contents, "Ordens", apart=False) for _ in range(2)]
    assert folders == [tmp_path / "Ordens", tmp_path / "Ordens (2)"]
    assert (tmp_path / "SANTOS.xlsx").read_bytes() == b"old"
    assert {path.name: path.read_bytes() for path in folders[1].iterdir()} == contents


def test_a_full_disk_leaves_no_file(tmp_path, monkeypatch):
    real_open = builtins.open

    def full_at_santos(path, *args):
        if path.name == "Santos.xlsx":
            raise OSError(errno.ENOSPC, "sem espaço")
        return real_open(path, *args)

    monkeypatch.setattr("malha_core.workflows.order_files.open", full_at_santos, raising=False)
    with pytest.raises(MalhaError, match="nada foi publicado"):
        write_folder(tmp_path, {"Rio.xlsx": b"1", "Santos.xlsx": b"2"}, "Ordens", apart=True)
    assert not list(tmp_path.iterdir())
