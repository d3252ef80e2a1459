"""A model's directory: listed once, and laid out afresh for each evaluation."""

from __future__ import annotations

import os
import shutil
import stat
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from chaosplug._base.errors import InputError
from chaosplug._base.platforms import allow_deleting, is_link, make_link, travelling_mode
from chaosplug.simulator.limits import FILE_LIMIT, MB, SIZE_LIMIT

RUNS_MARKER = ".chaosplug-runs"


class Entry(NamedTuple):
    """A file, folder or link, by its path inside the directory."""

    name: str
    mode: int
    size: int
    modified: int
    link: str | None = None
    data: bytes | None = None  # filled in to travel to another machine


def walk(root: Path, left_out: Collection[Path] = (), below: str = "") -> Iterator[Entry]:
    """Everything in a directory, parents first, but for tools' own folders and `left_out`."""
    with os.scandir(root / below) as found:
        items = sorted(found, key=lambda item: item.name)
    for item in items:
        name, path = below + item.name, Path(item.path)
        try:
            facts = item.stat(follow_symlinks=False)
        except FileNotFoundError:
            continue
        entry = Entry(name, facts.st_mode, facts.st_size, facts.st_mtime_ns)
        if path in left_out or _belongs_to_a_tool(path, item.is_dir()):
            continue
        if is_link(facts):
            # A link inside the directory follows the copy; one out of it still leads there.
            target = Path(os.path.realpath(path))
            if target.is_relative_to(root):
                target = Path(os.path.relpath(target, path.parent))
            yield entry._replace(mode=stat.S_IFLNK, link=target.as_posix())
        elif item.is_dir():
            yield entry._replace(size=0)
            yield from walk(root, left_out, f"{name}/")
        elif item.is_file():
            yield entry


def _belongs_to_a_tool(path: Path, is_folder: bool) -> bool:
    if is_folder:
        markers = (path / RUNS_MARKER, path / "pyvenv.cfg")
        return path.name == ".git" or any(map(os.path.exists, markers))
    return path.suffix.startswith(".sqlite") and (path.with_suffix(".runs") / RUNS_MARKER).exists()


def list_model(root: Path, left_out: Collection[Path]) -> list[Entry]:
    """List what each evaluation gets a copy of, stopping as soon as it is too much."""
    entries, size = [], 0
    for entry in walk(root, left_out):
        entries.append(entry)
        size += entry.size
        if len(entries) > FILE_LIMIT or size > SIZE_LIMIT:
            raise InputError(
                f"{root} is too large to copy for each evaluation: the limit is {FILE_LIMIT:,}"
                f" files and {SIZE_LIMIT // MB:,} MB; give the model a directory of its own, and"
                " replace large read-only inputs with symbolic links"
            )
    return entries


def lay_out(entries: Collection[Entry], root: Path, folder: Path) -> None:
    """Make the entries in `folder`, from their own data or else from `root`."""
    # Links come last: where none can be made, what stands in for one needs its target.
    for entry in sorted(entries, key=lambda entry: entry.link is not None):
        path = folder / entry.name
        if not Path(os.path.normpath(path)).is_relative_to(folder):
            raise InputError(f"{entry.name} is outside the evaluation's directory")
        if stat.S_ISDIR(entry.mode):
            path.mkdir(exist_ok=True)
            continue
        path.unlink(missing_ok=True)
        if entry.link is not None:
            make_link(path, entry.link)
            continue
        if entry.data is not None:
            path.write_bytes(entry.data)
        elif os.path.exists(root / entry.name) or not root.exists():
            shutil.copyfile(root / entry.name, path)
        else:
            continue  # gone since it was listed, as an editor's backup file is
        path.chmod(stat.S_IMODE(entry.mode))
        os.utime(path, ns=(entry.modified, entry.modified))


def pack(entries: Collection[Entry], root: Path) -> list[Entry]:
    """The entries with their contents, for a machine that cannot see `root`."""
    packed = []
    for entry in entries:
        if stat.S_ISREG(entry.mode):
            data = (root / entry.name).read_bytes()
            entry = entry._replace(data=data, mode=travelling_mode(entry.mode, data))
        packed.append(entry)
    return packed


def written(folder: Path, copied: Collection[Entry], limit: int) -> list[Entry]:
    """What a run made or changed in its folder: the smaller files, up to `limit` bytes in all."""
    before = {(entry.name, entry.size, entry.modified) for entry in copied}
    entries = list(walk(folder))
    files = [
        e for e in entries if stat.S_ISREG(e.mode) and (e.name, e.size, e.modified) not in before
    ]
    kept = []
    for entry in sorted(files, key=lambda entry: entry.size):
        limit -= entry.size
        if limit >= 0:
            kept.append(entry)
    parents = {parent.as_posix() for entry in kept for parent in Path(entry.name).parents}
    return [entry for entry in entries if entry.name in parents] + kept


def remove(folder: Path) -> None:
    """Delete a folder, even where the model has made parts of it read-only."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        _unlock(folder)
        shutil.rmtree(folder, ignore_errors=True)


def _unlock(path: Path) -> None:
    allow_deleting(path)
    with suppress(OSError):
        if not is_link(path.lstat()):
            for inner in path.iterdir():
                _unlock(inner)
