"""Set Malha up in `.venv`, with nothing but Python installed, then optimise the example or run the tests."""

import argparse
import hashlib
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def call(*arguments: str) -> None:
    if status := subprocess.call([str(PYTHON), "-m", *arguments], cwd=ROOT):
        sys.exit(status)


def install(target: str) -> None:
    """Do nothing if this target is installed and the dependencies have not changed since."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + f"{target}{ROOT}".encode()).hexdigest()
    mark = ENVIRONMENT / f"installed-{digest[:12]}"
    if not mark.exists():
        print(f"Installing into {ENVIRONMENT}", flush=True)
        venv.create(ENVIRONMENT, with_pip=True)
        call("pip", "install", "--quiet", "--editable", target)
        mark.touch()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["example", "test"])
    parser.add_argument("options", nargs=argparse.REMAINDER, help="passed on to `malha otimizar` or to pytest")
    args = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is the first thing that an old Python meets)
        sys.exit("Malha needs Python 3.11 or later.")
    if args.job == "test":
        install(".[dev]")
        compile_first = "from malha_core.optimizer import prepare; prepare()"  # or each process of pytest would
        subprocess.call([str(PYTHON), "-c", compile_first], cwd=ROOT)
        call("pytest", "-q", "-n", "2", "--dist", "loadfile", *args.options)
    else:
        install(".")
        call("malha_core", "modelo", "saida/exemplo.xlsx", "--exemplo", "--substituir")
        call("malha_core", "otimizar", "saida/exemplo.xlsx", "--tempo", "20", *args.options)


if __name__ == "__main__":
    main()
