"""Which modules are the user's own, and so may have been set up at run time."""

from __future__ import annotations

import csv
import glob
import importlib.util
import os
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}


def own_modules() -> dict[str, ModuleType]:
    """Return the script, and the modules that came neither with Python nor from a registry."""
    own = {"__main__": sys.modules["__main__"]}
    for name, module in sys.modules.copy().items():
        if not issubclass(type(module), ModuleType) or name.partition(".")[0] == "chaosplug":
            continue
        facts = object.__getattribute__(module, "__dict__")  # a lazy module must stay asleep
        file = facts.get("__file__") or next(iter(facts.get("__path__") or ()), None)
        handmade = not file and facts.get("__spec__") is None and "." not in name
        if facts.get("__name__") == name and (handmade or (file and _is_own(str(file)))):
            own[name] = module
    return own


@cache
def _is_own(file: str) -> bool:
    for folder in Path(file).parents:
        top = Path(file).relative_to(folder).parts[0]
        if folder.name in _PACKAGE_FOLDERS:
            return top in _installed(folder, "direct_url.json")
        if top in _installed(folder, "RECORD"):  # by `pip install --target`
            return False
    return not file.startswith(os.path.join(sysconfig.get_path("stdlib"), ""))


@cache
def _installed(folder: Path, marker: str) -> set[str]:
    """Return the top-level names of the distributions that have this file in their metadata."""
    names: set[str] = set()
    for found in glob.glob(os.path.join(glob.escape(str(folder)), "*.dist-info", marker)):
        with suppress(OSError, ValueError):
            facts = Path(found).parent
            # A direct URL means a folder or a repository, except in conda's and in wheel files.
            if "conda" in (facts / "INSTALLER").read_text():
                continue
            if '"archive_info"' not in (facts / marker).read_text("utf-8"):
                rows = csv.reader((facts / "RECORD").read_text("utf-8").splitlines())
                names |= {row[0].partition("/")[0] for row in rows if row}
    return names


def module_from(name: str, file: str | None) -> ModuleType:
    """In a worker: import the module that the driver has, even if its name does not lead there."""
    if name in sys.modules:
        return sys.modules[name]
    with suppress(ImportError, ValueError):
        if (found := importlib.util.find_spec(name)) and found.origin == file:
            return importlib.import_module(name)
    spec = importlib.util.spec_from_file_location(name, file) if file else None
    module = sys.modules[name] = importlib.util.module_from_spec(spec) if spec else ModuleType(name)
    if spec and spec.loader:
        spec.loader.exec_module(module)
    return module
