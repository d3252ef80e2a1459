"""The manual's code runs, its links lead somewhere, and what it repeats agrees with the source."""

import ast
import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import chaosplug as cp
from chaosplug.analysis.posterior.records import Belief
from chaosplug.analysis.uncertainty import Uncertainty

ROOT = Path(__file__).resolve().parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = {page: page.read_text("utf-8") for page in [README, *DOCS.rglob("*.md")]}
SNIPPETS = {page: re.findall(r"^```python\n(.*?)^```", PAGES[page], re.M | re.S) for page in PAGES}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def sections(page):
    """Return the text under each heading, by the heading's anchor."""
    prose = re.sub(r"^```.*?^```", "", PAGES[page], flags=re.M | re.S)
    parts = re.split(r"^#+ (.*)\n", prose, flags=re.M)
    anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in parts[1::2]]
    return dict(zip(anchors, parts[2::2], strict=True))


def first_table(text):
    """Return the headings and the rows."""
    lines = re.search(r"(^\|.*\n)+", text, re.M)[0].splitlines()
    headings, _, *rows = ([cell.strip(" *") for cell in line.split("|")[1:-1]] for line in lines)
    return headings, rows


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


@pytest.mark.parametrize("page", sorted(filter(SNIPPETS.get, PAGES)), ids=name_of)
def test_snippets_run_in_order(page, tmp_path):
    script = tmp_path / "snippets.py"
    script.write_text("\n".join(SNIPPETS[page]), "utf-8")
    run = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_the_readmes_commands_run(tmp_path):
    commands = re.findall(r"^chaosplug .*", PAGES[README], re.M)
    assert commands
    for command in commands:
        words = [sys.executable, "-m", *shlex.split(command, comments=True)]
        run = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", sorted(PAGES), ids=name_of)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", PAGES[page], flags=re.S)
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = (page.parent / (file or page.name)).resolve()
        if not target.exists() or (anchor and anchor not in sections(target)):
            broken.append((file, anchor))
    assert broken == []


@pytest.mark.parametrize("index", [README, DOCS / "benchmarks" / "README.md"], ids=name_of)
def test_every_page_is_listed(index):
    folder = DOCS if index == README else index.parent
    pages = [p.relative_to(index.parent).as_posix() for p in folder.glob("*.md") if p != index]
    assert [page for page in pages if f"]({page})" not in PAGES[index]] == []


# For each row of the README's results: where its figures stand in the table that it links to,
# as the first cells of a row, and a heading.
HEADLINES = [
    [([solver], "mean") for solver in ("AutoDDS", "DFO-LS", "scipy `least_squares`")],
    [(["AutoDDS", workers, "batches"], "12") for workers in ("1", "8", "32")]
    + [(["scipy `least_squares`", workers, "batches"], "12") for workers in ("8", "32")],
    [([solver], "mean") for solver in ("AutoDDS", "COBYQA", "COBYLA", "SLSQP")],
    [([rival], "From the centre") for rival in ("SPOTPY DDS", "pySOT DYCORS")],
    *[[(["AutoDDSSampler", rival], "all") for rival in ("TPESampler", "GPSampler")]] * 2,
    [(["8 catchment calibrations, 2 or 3 metrics"], rival) for rival in ("NSGA-II", "TPE")],
    [(["mean"], sampler) for sampler in ("chaosplug", "smoother, 10 rounds", "emcee, 10x")],
]


def test_the_readmes_figures_are_those_of_the_benchmark_pages():
    _, claims = first_table(sections(README)["results"])
    for (task, claim), places in zip(claims, HEADLINES, strict=True):
        file, anchor = re.search(r"\]\(([^)#]+)#?([^)]*)\)", task).groups()
        headings, rows = first_table(
            sections(ROOT / file)[anchor] if anchor else PAGES[ROOT / file]
        )
        cells = [
            next(row for row in rows if row[: len(start)] == start)[headings.index(heading)]
            for start, heading in places
        ]
        assert re.findall(r"\d*\.\d+", claim) == [cell.split()[0] for cell in cells], task
    factor = re.search(r"(\d+)\s+times\s+the\s+stated", PAGES[README])[1]
    assert f" {factor} times the stated" in PAGES[DOCS / "benchmarks" / "reproduction.md"]


REFERENCE = sections(DOCS / "reference.md")


@pytest.mark.parametrize("kind", ["result", "candidate", "evaluation", "uncertainty", "posterior"])
def test_the_reference_has_every_field(kind):
    result = cp.minimize(lambda x: x[0], [(0, 1)], budget=2)
    examples = {
        "result": result,
        "candidate": result.engine.ask(),
        "evaluation": result.history[0],
        "uncertainty": Uncertainty,
        "posterior": cp.Posterior(result.engine.space, Belief(), 0, 0),
    }
    public = [name for name in dir(examples[kind]) if not name.startswith("_")]
    fields = {name for name in public if not callable(getattr(examples[kind], name))}
    assert {name for row in first_table(REFERENCE[kind])[1] for name in quoted(row[0])} == fields


def documented_options(anchor):
    """Return the defaults in a section's table, and in the sections whose options it shares."""
    text, options = REFERENCE[anchor], {}
    if shared := re.search(r"^It has the options of .*", text, re.M):
        for other in re.findall(r"\(#(.*?)\)", shared[0]):
            options |= documented_options(other)
    for names, default, _ in first_table(text)[1] if "|" in text else ():
        options |= dict.fromkeys(quoted(names), ast.literal_eval(default.strip("`")))
    return options


@pytest.mark.parametrize("engine", cp.ENGINES.values(), ids=cp.ENGINES)
def test_the_reference_has_every_option_with_its_default(engine):
    _space, *parameters = inspect.signature(engine).parameters.values()
    common = documented_options("arguments-of-every-engine")
    documented = common | documented_options(engine.__name__.lower())
    assert documented == {parameter.name: parameter.default for parameter in parameters}


def test_every_engine_and_map_is_named():
    page = sections(DOCS / "algorithms.md")
    engines = {row[0]: row[1] for row in first_table(page["the-engines"])[1]}
    assert engines == {f"`{name}`": f"`{cls.__name__}`" for name, cls in cp.ENGINES.items()}
    maps = [name for _, names in first_table(page["chaotic-maps"])[1] for name in quoted(names)]
    assert sorted(maps) == sorted(cp.MAPS)
