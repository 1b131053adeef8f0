"""Build Malha-Instalador.exe. It needs Debian's wine, nsis and binutils, and pip."""

from __future__ import annotations

import argparse
import shutil
import subprocess
from pathlib import Path

from installer import HERE, ROOT, bundle, downloads
from installer.wine import Wine

LARGEST = 120_000_000
"""The build fails if the installer has more bytes than this."""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m installer", description=__doc__)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--python-zip", type=Path, help=f"python.org's {downloads.PYTHON_ZIP} (default: download it)")
    source.add_argument("--test", action="store_true", help="take Python from PyPI; the result is not for planners")
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "windows", help="where downloads and Wine stay")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="the folder to write the installer to")
    args = parser.parse_args()
    if missing := [tool for tool in ("wine", "makensis", "ld") if not shutil.which(tool)]:
        raise SystemExit(f"Not found: {', '.join(missing)}. Run: apt-get install wine wine64 nsis binutils")
    work, cache = args.work.resolve(), args.work.resolve() / "cache"
    for folder in cache, args.output:
        folder.mkdir(parents=True, exist_ok=True)

    python = downloads.python_for_tests(cache) if args.test else downloads.release_python(args.python_zip, cache)
    print("Gathering the libraries", flush=True)
    version = bundle.assemble(work / "bundle", python)
    print("Compiling the search under Wine", flush=True)
    with Wine(work / "wine", cache) as wine:
        bundle.compile_search(work / "bundle", wine, cache)
    print("Packing", flush=True)
    output = args.output.resolve() / f"Malha-Instalador{'-teste' if args.test else ''}.exe"
    _pack(work / "bundle", version, output)
    print(f"{output}: {output.stat().st_size / 1e6:.0f} MB")


def _pack(folder: Path, version: str, output: Path) -> None:
    kilobytes = sum(path.stat().st_size for path in folder.rglob("*")) // 1024
    values = {"BUNDLE": folder, "VERSION": version, "KILOBYTES": kilobytes, "OUTPUT": output}
    defines = [f"-D{name}={value}" for name, value in values.items()]
    subprocess.run(["makensis", "-V2", "-WX", "-INPUTCHARSET", "UTF8", *defines, HERE / "malha.nsi"], check=True)
    if output.stat().st_size > LARGEST:
        raise SystemExit(f"{output} is over {LARGEST // 10**6} MB. See what bundle.UNUSED could leave out.")


if __name__ == "__main__":
    main()
