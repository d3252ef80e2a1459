"""Which modules are the user's own, and so may have been set up at run time."""

from __future__ import annotations

import csv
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
        if folder.name in _PACKAGE_FOLDERS:
            return Path(file).relative_to(folder).parts[0] in _installed_from_source(folder)
    return not file.startswith(os.path.join(sysconfig.get_path("stdlib"), ""))


@cache
def _installed_from_source(folder: Path) -> set[str]:
    """Return the top-level names that were installed from a folder or a repository."""
    names: set[str] = set()
    for origin in folder.glob("*.dist-info/direct_url.json"):
        with suppress(OSError, ValueError):  # conda's packages record where they were built
            installer = origin.with_name("INSTALLER").read_text().strip()
            if installer != "conda" and "archive_info" not in origin.read_text():
                rows = csv.reader(origin.with_name("RECORD").read_text("utf-8").splitlines())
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
