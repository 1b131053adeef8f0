"""The cache of machine code, on a one-line function in a package of its own. Each run is a new process."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from malha_core.optimizer.compiled import jit

pytestmark = pytest.mark.slow

SOURCE = """
from malha_core.optimizer.compiled.jit import entry

@entry
def double(number):
    return 2 * number
"""
RUN = """
import sys
from pathlib import Path
import llvmlite.binding as llvm
if "no-fma" in sys.argv:
    features = llvm.get_host_cpu_features()
    features["fma"] = False
    llvm.get_host_cpu_features = lambda: features
from malha_core.optimizer.compiled import jit
jit.cache_folder = lambda package: Path("cache")
from tiny.code import double
print(double(21), "loaded" if double.stats.cache_hits else "compiled", double.targetctx.codegen().magic_tuple()[1])
"""


def run(folder, *arguments):
    environment = os.environ | {"MALHA_PORTABLE": "1"}
    done = subprocess.run([sys.executable, "-c", RUN, *arguments], cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    answer, origin, cpu = done.stdout.decode().split()
    assert answer == "42"
    return origin, cpu


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    (folder / "tiny").mkdir()
    (folder / "tiny" / "code.py").write_text(SOURCE)
    assert run(folder)[0] == "compiled"
    return folder


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built, tmp_path / "outra pasta", copy_function=shutil.copyfile)


def zero_the_middle(content):
    start = content.index(b"ELF") + 64 if b"ELF" in content else len(content) // 2
    return content[:start] + bytes(64) + content[start + 64 :]


@pytest.mark.parametrize(("pattern", "damage"), [("*.nbi", lambda _: b""), ("*.nbc", zero_the_middle)])
def test_a_damaged_file_is_compiled_again_once(copy, pattern, damage):
    (path,) = (copy / "cache").glob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert [run(copy)[0], run(copy)[0]] == ["compiled", "loaded"]


@pytest.mark.skipif(not jit.runs_portable_code(), reason="This processor is older than the installer's code")
def test_shipped_code_serves_in_another_folder_but_not_on_an_older_processor(copy):
    assert run(copy) == ("loaded", jit.PORTABLE_CPU)
    origin, cpu = run(copy, "no-fma")
    assert origin == "compiled" and cpu != jit.PORTABLE_CPU


def test_a_folder_that_refuses_writing_is_tried_once(tmp_path, monkeypatch):
    tried = []

    def refuse(path, *_):
        tried.append(Path(path).parent)
        raise PermissionError(path)

    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    monkeypatch.setattr(jit.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(Path, "touch", refuse)
    folder = jit.cache_folder.__wrapped__("malha_core.optimizer.bound.kernel")
    assert len(tried) == len(set(tried)) == 2
    assert folder.parent == tmp_path and folder.is_dir()
