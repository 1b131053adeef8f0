"""The library versions that reach planners. `python -m installer.pins` takes them from the Python that runs it."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from installer import HERE, ROOT
from installer.downloads import PYTHON_VERSION

PINS = HERE / "requirements.txt"
RUNTIME = ('msvc-runtime==14.44.35112; python_version < "3.12"', 'msvc-runtime==14.51.36231; python_version >= "3.12"')
"""Microsoft's C++ runtime, which numba needs and no other wheel supplies. The newer one has no wheel for 3.11."""
_WINDOWS = {"sys_platform": "win32", "platform_system": "Windows", "os_name": "nt", "platform_machine": "AMD64"}
_BUNDLED_PYTHON = {"python_version": PYTHON_VERSION.rpartition(".")[0], "python_full_version": PYTHON_VERSION}
_HEADING = "# The tested versions, for Windows. Refresh them with: python -m installer.pins\n"


def pinned() -> dict[str, str]:
    """Return the versions that the installer holds, by name."""
    lines = [line for line in PINS.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in on_windows(lines)}


def on_windows(requirements: Iterable[str]) -> list[Requirement]:
    system = _WINDOWS | _BUNDLED_PYTHON | {"extra": ""}
    return [each for each in map(Requirement, requirements) if each.marker is None or each.marker.evaluate(system)]


def project_requirements() -> list[Requirement]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return on_windows(project["dependencies"])


def unmet(requirements: Iterable[Requirement], versions: dict[str, str]) -> list[str]:
    def is_met(requirement: Requirement) -> bool:
        version = versions.get(canonicalize_name(requirement.name))
        return version is not None and version in requirement.specifier

    return [str(requirement) for requirement in requirements if not is_met(requirement)]


def installed_versions() -> dict[str, str]:
    """Return the version installed here of each library that Malha needs on Windows.

    A library that only Windows has keeps its line of the list.
    """
    versions: dict[str, str] = {}
    earlier, waiting = pinned(), project_requirements()
    while waiting:
        name = canonicalize_name(waiting.pop().name)
        if name in versions:
            continue
        try:
            library = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            if name not in earlier:
                raise SystemExit(f"Install {name}, or add its version to {PINS} if only Windows has it.") from None
            versions[name] = earlier[name]
        else:
            versions[name] = library.version
            waiting += on_windows(library.requires or ())
    return versions


if __name__ == "__main__":
    lines = [f"{name}=={version}" for name, version in sorted(installed_versions().items())]
    PINS.write_text(_HEADING + "".join(f"{line}\n" for line in (*lines, *RUNTIME)), encoding="utf-8")
