from pathlib import Path

from chaosplug._base import codec
from chaosplug.saving.layouts import TABLE, known_layouts
from tests.saving.layouts import measured

OURS = {name for name in codec._CLASSES if "." not in name}
NEVER_SAVED_THEMSELVES = {
    *("Parameter", "Retired", "Population", "StrategyEngine", "WorkingBox", "_CarrierWaves")
}


def needs_a_line(name):
    """A new strategy may do without: it is then checked against that of a new engine."""
    return not codec.class_named(name).__module__.startswith("chaosplug.strategies")


def test_the_table_holds_what_engines_save():
    """Else old files would be misread. To write it again: python tests/saving/layouts.py"""
    names = {*known_layouts(), *filter(needs_a_line, OURS)}
    expected = [line for line in measured() if line.split()[0] in names]
    assert [line for line in Path(TABLE).read_text().splitlines() if line] == expected


def test_the_table_has_every_class():
    """If not, add a run that makes the class to tests/saving/layouts.py."""
    assert set(filter(needs_a_line, OURS)) - known_layouts().keys() == NEVER_SAVED_THEMSELVES


def test_no_two_of_our_classes_share_a_name():
    """They are saved by bare name, so one would be read back as the other."""
    found, waiting = set(), [codec.Stateful]
    while waiting:
        found.add(cls := waiting.pop())
        waiting += cls.__subclasses__()
    names = [cls.__qualname__ for cls in found if cls.__module__.startswith("chaosplug.")]
    assert sorted(names) == sorted(set(names))
