"""Where the files that a problem file names are found."""

from __future__ import annotations

import filecmp
import os
from pathlib import Path, PureWindowsPath

from chaosplug._base.errors import suggest_file
from chaosplug.simulator.problem.document import Section


class Places:
    """Inputs are found beside the problem file or in the directory; outputs are in its copy."""

    def __init__(self, table: Section) -> None:
        self.home = table.file.parent.resolve()
        name = table.get("directory", str)
        self.directory = (
            self.home / table.path("directory", "." if name is None else name)
        ).resolve()
        if not self.directory.is_dir():
            raise table.error(
                "directory", f"{self.directory} is not a folder{suggest_file(self.directory)}"
            )
        self.outputs: list[str] = []

    def find_input(self, table: Section, key: str, name: str) -> Path:
        paths = [folder / name for folder in (self.home, self.directory)]
        found = [path for path in paths if os.path.isfile(path)]
        if not found:
            hint = suggest_file(paths[0]) or suggest_file(paths[1])
            raise table.error(key, f"there is no file {paths[0]}{hint}")
        if not filecmp.cmp(found[0], found[-1]):
            raise table.error(
                key, f"it could be {found[0]} or {found[1]}, which differ; rename one"
            )
        return found[0]

    def inside(self, table: Section, key: str, name: str) -> Path:
        path = Path(os.path.normpath(self.directory / name))
        absolute = Path(name).is_absolute() or PureWindowsPath(name).drive
        shared = not path.parent.resolve().is_relative_to(self.directory)
        if absolute or ".." in Path(name).parts or shared or os.path.isdir(path):
            raise table.error(
                key,
                f"{name!r} must be a file inside the model's directory, given by a relative path,"
                " because each evaluation has its own copy",
            )
        from_home = self.home / name
        if from_home.is_relative_to(self.directory) and not path.parent.is_dir():
            meant = from_home.relative_to(self.directory).as_posix()
            if self.home != self.directory:
                raise table.error(key, f"it is relative to the model's directory; write {meant!r}")
        return path

    def outside_copy(self, name: str) -> str | None:
        """The full path of a file that exists but that the copy of the directory will not have."""
        if os.path.isabs(name) or (".." not in name and os.path.exists(self.directory / name)):
            return None
        paths = (os.path.abspath(folder / name) for folder in (self.directory, self.home))
        return next(filter(os.path.isfile, paths), None)

    def place_output(self, table: Section, key: str, name: str) -> Path:
        self.outputs.append(name)
        return self.inside(table, key, name)
