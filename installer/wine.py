"""A private Wine prefix, for the build's one Windows step and for the checks.

The stand-ins for what Wine 8 lacks are all here, so that none of them reaches the product.
"""

from __future__ import annotations

import os
import select
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Self

from installer import downloads

USER = "João da Conceição"
PATIENCE = 1200
"""Seconds after which a program counts as hung, even on a loaded machine."""
_NOT_WINES = ("msvcp140", "msvcp140_1", "msvcp140_2", "vcruntime140", "vcruntime140_1", "vcomp140")
"""A new PC has no C++ runtime, and Wine's own would hide the lack of it."""
_DISABLED = (
    "mscoree",  # This and the next would offer a download.
    "mshtml",
    "wbemprox",  # Python's `platform` would reach a call that Wine has not implemented.
    "winedbg.exe",  # A crash must end the program, not wait for a debugger.
    "winemenubuilder.exe",
)


class Wine:
    """A context manager: leaving it ends every process of this prefix."""

    def __init__(self, folder: Path, cache: Path) -> None:
        self.folder, self._cache = folder, cache
        self.drive = folder / "drive_c"
        self.profile = self.drive / "users" / USER
        inherited = {name: os.environ[name] for name in ("PATH", "TMPDIR") if name in os.environ}
        self._environment = inherited | {
            "WINEPREFIX": str(folder),
            "WINEARCH": "win64",
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": f"{','.join(_NOT_WINES)}=native;{','.join(_DISABLED)}=",
            "HOME": str(folder),  # Keeps Wine out of the real home.
            "USER": USER,
            "LC_ALL": "C.UTF-8",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def __enter__(self) -> Self:
        if not (self.folder / "ready").exists():
            self._create()
        self._server("--persistent")
        return self

    def __exit__(self, *_: object) -> None:
        self._server("--kill")
        self._server("--wait")

    def start(self, *command: str | Path, **variables: str) -> subprocess.Popen[bytes]:
        """Its streams are pipes, because a Windows Python refuses a Unix file."""
        return subprocess.Popen(
            ["wine", *(self.path(word) if isinstance(word, Path) else word for word in command)],
            env=self._environment | variables,
            cwd=self.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def run(self, *command: str | Path, **variables: str) -> tuple[int, str]:
        """The exit status and the output. Wine's services inherit the pipe, so its end is not waited for."""
        output, deadline = b"", time.monotonic() + PATIENCE
        with self.start(*command, **variables) as process:
            assert process.stdin and process.stdout
            process.stdin.close()
            while True:
                ended = process.poll() is not None
                ready = select.select([process.stdout], [], [], 0.1)[0]
                if chunk := os.read(process.stdout.fileno(), 1 << 16) if ready else b"":
                    output += chunk
                elif ended:
                    return process.returncode, _decoded(output)
                elif ready:
                    time.sleep(0.1)
                if time.monotonic() > deadline:
                    process.kill()
                    raise TimeoutError(f"{command} hung, after writing:\n{_decoded(output)}")

    def check(self, *command: str | Path, **variables: str) -> str:
        status, output = self.run(*command, **variables)
        if status:
            raise RuntimeError(f"{command} exited with {status}:\n{output}")
        return output

    def path(self, path: Path) -> str:
        """As Windows programs see it."""
        inside = path.is_relative_to(self.drive)
        return (f"C:/{path.relative_to(self.drive)}" if inside else f"Z:{path}").replace("/", "\\")

    def _server(self, option: str) -> None:
        quiet = subprocess.DEVNULL
        subprocess.run(["wineserver", option], env=self._environment, stdin=quiet, stdout=quiet, stderr=quiet)

    def _create(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)
        try:
            self.check("wineboot", "--init")
            self.check("winecfg", "-v", "win10")
            self.check("reg", "add", r"HKCU\Software\Wine\Drivers", "/v", "Graphics", "/d", "null", "/f")
            self.check("reg", "add", r"HKCU\Software\Wine\DllOverrides", "/v", "ucrtbase", "/d", "native,builtin", "/f")
        finally:
            self.__exit__()
        for link in [path for path in self.profile.iterdir() if path.is_symlink()]:  # Desktop, Documents and others.
            link.unlink()
            link.mkdir()
        system = self.drive / "windows" / "system32"
        (system / "ucrtbase.dll").unlink()  # numpy 2 calls functions that Wine's lacks.
        (system / "ucrtbase.dll").write_bytes(downloads.universal_runtime(self._cache))
        _link_random_source(system / "bcryptprimitives.dll")
        (self.folder / "ready").touch()


def _link_random_source(library: Path) -> None:
    """Wheels written in Rust import ProcessPrng. This DLL has no code: it forwards that name to RtlGenRandom."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "names.def").write_text(
            f"LIBRARY {library.name}\nEXPORTS ProcessPrng=advapi32.SystemFunction036\n"
        )
        for command in (
            ["as", os.devnull, "-o", "nothing.o"],
            ["objcopy", "--output-target", "pe-x86-64", "nothing.o"],
            ["ld", "-m", "i386pep", "--dll", "--entry", "0", "nothing.o", "names.def", "-o", str(library)],
        ):
            subprocess.run(command, cwd=folder, check=True)


def _decoded(output: bytes) -> str:
    try:
        return output.decode().replace("\r\n", "\n")
    except UnicodeDecodeError:
        return output.decode("cp1252", errors="replace").replace("\r\n", "\n")
