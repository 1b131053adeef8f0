"""The registry, the desktop and the process list of the current user. Nothing here needs an administrator."""

from __future__ import annotations

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from malha_addin import ADDIN_FILE
from malha_addin.launcher import ISOLATION

assert sys.platform == "win32"

import winreg  # noqa: E402

EXCEL_KEY = r"Software\Microsoft\Office\16.0\Excel"
"""16.0 is every Excel since 2016, Microsoft 365 included, in 32 and 64 bits."""
GROUP_POLICY_KEY = r"Software\Policies\Microsoft\Office\16.0\Excel"
CLOUD_POLICY_KEY = r"Software\Policies\Microsoft\Cloud\Office\16.0\Excel"
SHORTCUT = "Otimizar com Malha.lnk"


def addin_folder() -> Path:
    return Path(os.environ["APPDATA"]) / "Microsoft" / "AddIns"


def excel_is_running() -> bool:
    """Excel writes its list of add-ins back when it closes, which would undo a change made meanwhile."""
    filters = ["/FI", "IMAGENAME eq EXCEL.EXE", "/FI", f"USERNAME eq {os.environ.get('USERNAME', '')}"]
    try:
        listing = subprocess.run(["tasklist", "/NH", *filters], stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        return False
    return b"EXCEL.EXE" in listing.stdout.upper()


def is_registered() -> bool:
    return any(map(_is_malha, _startup_addins().values()))


def register(addin: Path | None) -> None:
    """Make Excel load this copy of Malha, or none. It reads OPEN, OPEN1, OPEN2... and stops at a gap."""
    before = _startup_addins()
    entries = [entry for entry in before.values() if not _is_malha(entry)]
    if addin:
        entries.append(f'"{addin}"')
    after = {f"OPEN{index or ''}": entry for index, entry in enumerate(entries)}
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, rf"{EXCEL_KEY}\Options") as key:
        for name, entry in after.items():
            winreg.SetValueEx(key, name, 0, winreg.REG_SZ, entry)
        for name in before.keys() - after.keys():
            winreg.DeleteValue(key, name)


def rule_against_unsigned_addins() -> str | None:
    """Name, in Portuguese, the setting that turns away an add-in with no signature, if one does."""
    strongest_first = {
        CLOUD_POLICY_KEY: "Cloud Policy do Microsoft 365",
        GROUP_POLICY_KEY: "Política de Grupo",
        EXCEL_KEY: "Central de Confiabilidade",
    }
    for setting in "RequireAddinSig", "DisableAllAddins":
        for key, authority in strongest_first.items():
            value = _values(rf"{key}\Security").get(setting.upper())
            if value is None:
                continue
            if str(value) != "0":
                return f"{setting}, da {authority}"
            break
    return None


def forbids_command_prompt() -> bool:
    """xlwings starts Python through cmd.exe. vba/MalhaPolicies.bas reads the same value."""
    return str(_values(r"Software\Policies\Microsoft\Windows\System").get("DISABLECMD")) == "1"


def _startup_addins() -> dict[str, str]:
    """Return the values OPEN, OPEN1, OPEN2... in that order. Each names an add-in that Excel loads as it starts."""
    values = _values(rf"{EXCEL_KEY}\Options")
    names = [name for name in values if re.fullmatch("OPEN[0-9]*", name)]
    names.sort(key=lambda name: int(name.removeprefix("OPEN") or 0))
    return {name: str(values[name]) for name in names}


def _values(path: str) -> dict[str, object]:
    """Return a key's values by upper-case name, since the registry ignores case."""
    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, path) as key:
            value_count = winreg.QueryInfoKey(key)[1]
            entries = [winreg.EnumValue(key, index) for index in range(value_count)]
    except FileNotFoundError:
        return {}
    return {name.upper(): value for name, value, _ in entries}


def _is_malha(entry: str) -> bool:
    file_name = re.split(r'[\\/"]', entry.strip().rstrip('"'))[-1]
    return file_name.lower() == ADDIN_FILE.lower()


def clear_mark_of_the_web(path: Path) -> None:
    """The mark is an alternate data stream of the file."""
    with suppress(OSError):
        os.remove(f"{path}:Zone.Identifier")


def keep_com_wrappers_beside_pywin32() -> None:
    """Without this folder pywin32 uses one in %TEMP%, whose accents xlwings' DLL garbles for the function server."""
    import win32com

    with suppress(PermissionError):  # A Python that the planner cannot write to keeps pywin32's own choice.
        folder = Path(win32com.__path__[0]) / "gen_py"
        folder.mkdir(exist_ok=True)
        (folder / "__init__.py").touch()


def create_shortcut(python: Path) -> None:
    """Windows adds the path of a dropped file to a shortcut's arguments."""
    from win32com.client import Dispatch

    link = Dispatch("WScript.Shell").CreateShortcut(str(_shortcut_path()))
    link.TargetPath = str(python)
    link.Arguments = " ".join([*ISOLATION, "-m", "malha_addin.drop"])
    link.Description = "Arraste uma planilha para cá para otimizá-la."
    link.Save()


def remove_shortcut() -> None:
    _shortcut_path().unlink(missing_ok=True)


def _shortcut_path() -> Path:
    """OneDrive often moves the desktop, so Windows is asked where it is."""
    from win32com.shell import shell, shellcon

    return Path(shell.SHGetFolderPath(0, shellcon.CSIDL_DESKTOPDIRECTORY, None, 0)) / SHORTCUT
