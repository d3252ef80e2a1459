"""The keys of [simulator] that say which input files are filled in: templates and stdin."""

from __future__ import annotations

import glob
import re
from collections.abc import Iterator
from pathlib import Path

from chaosplug._base.errors import listed
from chaosplug.simulator.inputs.pest_template import PestTemplate, is_pest_template, share_digits
from chaosplug.simulator.inputs.template import Template, read_exactly
from chaosplug.simulator.limits import FILE_LIMIT, TEMPLATE_LIMIT
from chaosplug.simulator.parameters.relations import DerivedParameters
from chaosplug.simulator.problem.command_keys import has_several
from chaosplug.simulator.problem.document import Section
from chaosplug.simulator.problem.places import Places
from chaosplug.simulator.running.model_files import RUNS_MARKER

_FIELD = re.compile(rb"\{\0{0,3}\{[\0 ]*[\w(-].{0,400}\}\0{0,3}\}")  # in UTF-16 too


def read_templates(
    table: Section, places: Places, relations: DerivedParameters, notes: list[str]
) -> dict[str, Template]:
    """Return each template by the name of the file that it becomes."""
    section = table.table("templates") or table.inner("templates", {})
    templates: dict[str, Template] = {}
    for key, target in section.values.items():
        encoding = None
        if isinstance(target, dict):
            if "file" not in target:
                raise section.error(key, 'put both names in quotes: "params.tpl" = "params.txt"')
            entry = section.inner(key, target)
            entry.allow("file", "encoding")
            target, encoding = target["file"], entry.encoding()
        read: dict[str, Template] = {}
        for source, name in _pairs(section, places, key, section.check(key, target, str)):
            name = places.inside(section, key, name).relative_to(places.directory).as_posix()
            if name in templates:
                raise section.error(key, f"two templates would write {name!r}; remove one")
            if source not in read:
                path = places.find_input(section, key, source)
                decoded = read_exactly(path, source, relations, encoding)
                kind = PestTemplate if is_pest_template(decoded.text) else Template
                read[source] = kind(decoded, source, relations)
            templates[name] = read[source]
        plain = [source for source, template in read.items() if not template.fields]
        if len(plain) == len(read):
            raise section.error(
                key,
                f"it has no field such as {{{{{relations.space.names[0]}}}}}; the template goes on"
                " the left and the file that it becomes on the right",
            )
        if plain:
            notes.append(f"{key} also matches {listed(plain, 5)}, in which there is no field")
    share_digits(templates.values())
    return templates


def _pairs(section: Section, places: Places, key: str, target: str) -> list[tuple[str, str]]:
    """Each * on the right takes what one on the left matched. One template may serve many files."""
    source, target = section.path(key, key), section.path(key, target)
    if "*" not in source + target:
        return [(source, target)]
    if "**" in source + target:
        raise section.error(key, 'a * never crosses a /, so give each level, as in "*/*.tpl"')
    if "*" not in source:
        pairs = [(source, name) for name, _ in _matches(places.directory, target) if name != source]
    elif len(re.findall(r"\*+", source)) != len(re.findall(r"\*+", target)):
        raise section.error(key, 'give both sides as many *, as in "*.gw.tpl" = "*.gw"')
    else:
        found = dict(_matches(places.directory, source)) | dict(_matches(places.home, source))
        pieces = re.split(r"\*+", target)
        pairs = [
            (name, "".join(map(str.__add__, pieces, (*parts, ""))))
            for name, parts in sorted(found.items())
        ]
    if not 0 < len(pairs) <= FILE_LIMIT:
        count = f"more than {FILE_LIMIT:,} files match" if pairs else "no file matches"
        raise section.error(key, f"{count} {source if '*' in source else target!r}")
    return pairs


def _matches(folder: Path, pattern: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield each file's name, and what stands for each *. That never crosses a /."""
    pieces = re.split(r"\*+", pattern)
    parts = re.compile("([^/]*)".join(map(re.escape, pieces)), re.IGNORECASE)
    for name in sorted(glob.glob("*".join(map(glob.escape, pieces)), root_dir=folder)):
        is_ours = any((folder / parent / RUNS_MARKER).exists() for parent in Path(name).parents)
        if (
            (match := parts.fullmatch(name.replace("\\", "/")))
            and (folder / name).is_file()
            and not is_ours
        ):
            yield match[0], match.groups()


def read_stdin(
    table: Section, places: Places, relations: DerivedParameters, templates: dict[str, Template]
) -> str | None:
    """Return its name in the copy. One that has fields, or lies outside, joins the templates."""
    given = table.get("stdin", str)
    if given is None:
        return None
    if "\n" in given or "{{" in given:
        raise table.error("stdin", 'give a file name, such as "answers.txt", not the text itself')
    given = table.path("stdin", given)
    name = places.inside(table, "stdin", given).relative_to(places.directory).as_posix()
    exists = any((folder / name).is_file() for folder in (places.home, places.directory))
    if name in templates or (not exists and has_several(table)):  # one command may write it
        return name
    path = places.find_input(table, "stdin", name)
    has_fields = path.stat().st_size <= TEMPLATE_LIMIT and _FIELD.search(path.read_bytes())
    if has_fields or not (places.directory / name).is_file():
        templates[name] = Template.read(path, name, relations)
    return name
