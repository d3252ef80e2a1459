"""A PEST set-up with every command."""

import csv
import io
import math
import random
import re
import shutil
from pathlib import Path

import pytest

from chaosplug._base.errors import InputError
from chaosplug.cli import main
from chaosplug.core.box import Box
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.simulator.problem.simulator_table import load_model

EXAMPLE = Path(__file__).parents[2] / "examples" / "pest"

# The model copies its input, so Phi can be worked out by hand.
CONTROL = """\
pcf
* control data
restart estimation
4 5 1 1 4
1 1 double point
* parameter data
A-1 none relative 2.0 -10 10 g 3.0 1.0 1
b log factor 100 1 1000 g 1.0 0.0 1
c tied factor 50 1 2 g 2.0 -1.0 1
d fixed factor 7 0 0 g -1.0 0.5 1
c b
* observation groups
heads
* observation data
oa 4.0 2.0 heads
ob 90 0.1 heads
oc 100 5.0 less_than
od -6.0 4.0 greater_than
again 0 0 heads
* model command line
cat in.txt > half.txt
cat half.txt | cat > out.txt # {{b}}
* model input/output
in.tpl in.txt
out.ins out.txt
* prior information
p1 2.0 * log(b)
& - 1.0 * a-1 = 0.5 2.0 regul
"""
FILES = {
    "m.pst": CONTROL,
    "in.tpl": "ptf ~\n~a-1         ~ ~B           ~\n~c           ~ ~d    ~ ~b            ~\n",
    "out.ins": "pif @\nl1 !oa! !ob!\nl1 !oc! !od! !again!\n",
    "p.toml": 'pest = "m.pst"\nbudget = 1\nseed = 1\n',
}
GROUPS = {"heads": 36 + 1, "less_than": 0, "greater_than": 4, "regul": 9}
VERSION_2 = {
    "m.pst": "pcf version=2\n* control data keyword\nnoptmax 3 # few\n"
    "* parameter data external\ntables\\par.csv\n* observation data external\n"
    "obs.txt sep w missing_values none\n* model command line\ncp in.txt out.txt\n"
    "* model input\nin.tpl in.txt\n* model output external\nins.csv sep ;\n"
    "* prior information external\npi.csv\n",
    "tables/par.csv": "Name,transform,value,parlbnd,parubnd,scale,offset,partied,remark\n"
    'a-1,none,2,-10,10,3,1,,"x, y"\nb,log,1D2,1,1000,,,\nc,tied,50,1,2,2,-1,B\n'
    "d,fixed,7,0,0,-1,.5\n,,,\n",
    "obs.txt": "obsnme obsval weight obgnme less_than\noa 4 2 heads none\nob 90 .1 heads\n"
    "oc 100 5 less_than\nod -6 4 greater_than\nagain 0 0 heads 3\n",
    "ins.csv": "pest_file;model_file\nout.ins;out.txt\n",
    "pi.csv": "pilbl,equation,weight,obgnme\np1,2*log(b) -1*a-1 = 0.5,2,regul\n",
}


def write(project, files=None, change=("", ""), save=str.encode):
    for name, text in (FILES | (files or {})).items():
        (project.folder / name).parent.mkdir(exist_ok=True)
        (project.folder / name).write_bytes(save(text.replace(*change)))


def by_group(project):
    return {own["name"]: own["value"] for own in project.status()["best"]["series"]}


def test_the_first_run_is_at_the_initial_values_and_its_value_is_phi(project):
    write(project)
    assert "cat half.txt | cat > out.txt # {{b}}" in project("check").out
    assert "series greater_than: Phi 4" in project("run").out
    assert by_group(project) == pytest.approx(GROUPS)
    assert project.status()["best"]["value"] == pytest.approx(50)
    written = (project.folder / "p.runs" / "best" / "in.txt").read_text().split()
    assert list(map(float, written)) == pytest.approx([7, 100, 99, -6.5, 100])
    assert not {"in.txt", "half.txt", "out.txt"} & {path.name for path in project.folder.iterdir()}


@pytest.mark.parametrize(
    ("files", "change", "save"),
    [
        (VERSION_2, ("", ""), str.encode),
        (VERSION_2, ("\n", "\r\n"), lambda text: text.encode("utf-8-sig")),
        ({"m.pst": CONTROL.replace(" ", " \t")}, ("in.tpl \tin", '".\\IN.TPL" .\\in'), str.encode),
        ({}, ("cat in.txt > half.txt", '"cp in.txt half.txt"\n\n# remark'), str.encode),
    ],
)
def test_other_ways_to_write_the_same(project, files, change, save):
    write(project, files, change, save)
    project("run")
    assert by_group(project) == pytest.approx(GROUPS)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("pcf", "pfc", "m.pst, line 1: a PEST control file begins with pcf"),
        ("estimation", "pareto", "line 3: the mode 'pareto' is not supported"),
        ("estimation", "regularization", 'line 3: in regularisation mode.*mode = "estimation"'),
        ("groups\nheads", "groups\nheads h.cov", "line 13: the group heads has a covariance file"),
        ("* prior", "++obscov(h.cov)\n* prior", "line 26: obscov asks for other weights"),
        ("* prior", "++ tie_by_group(True)\n* prior", "tie_by_group is not supported"),
        ("1 1 double", "2 1 double", "line 5: NTPLFLE and NINSFLE are 2 and 1, but 2 pairs"),
        ("100 1 1000", "100 0 1000", "line 8: b is log, so its lower bound"),
        ("100 1 1000", "100 1 99", "line 8: b starts at 100.0, outside its bounds"),
        ("100 1 1000", "100 1 1,000", "line 8: PARUBND is '1,000', and not a number"),
        ("c b\n", "c d\n", r"line 9: c is tied to d, which is fixed itself \(m.pst, line 10"),
        ("c b\n", "", "line 9: c is tied, but to no parent"),
        ("ob 90", "OA 90", "line 16: oa is in m.pst, line 15 too"),
        ("ob 90 0.1", "ob 90 -1", "line 16: the weight of ob is negative"),
        ("log(b)", "b", r"line 27: the transform of b is log \(m.pst, line 8\), so write log"),
        ("2.0 * log", "log", "line 27: a term such as"),
        ("~a-1   ", "~d     ", "line 7: a-1 is in no template"),
        ("~d    ~", "~dd   ~", "in.tpl, line 3: m.pst has no parameter 'dd'; did you mean 'd'"),
        ("!again!", "!agian!", "out.ins, line 3: m.pst has no observation 'agian'; did you mean"),
        ("!again!", "", "m.pst, line 19: no instruction file reads again"),
        ("in.tpl in.txt", "in.tpl ..\\in.txt", "line 24: ../in.txt must be a file inside"),
        ("out.ins out.txt", "out.ins C:\\out.txt", "line 25: C:/out.txt must be a file inside"),
        ("0.0 1\n", "0.0 2\n", "line 8: DERCOM is 2"),
        ("seed = 1", "[parameters]\nx = 1", "parameters: it cannot be combined with pest"),
    ],
)
def test_what_is_wrong_or_not_honoured_is_refused(project, old, new, cause):
    write(project, change=(old, new))
    assert re.search(cause, project("check", code=2).err)


def test_an_output_that_does_not_read_fails_the_run_with_both_lines(project):
    write(project, change=("l1 !oc!", "l1 @Q@ !oc!"))
    assert "out.ins, line 3: out.txt, line 2: there is no 'Q'" in project("check", code=1).err


def test_the_simulator_table_may_set_a_timeout_or_another_command(project):
    write(project, {"m.pst": CONTROL.replace("cat in.txt >", "sleep 60 >")})
    with open("p.toml", "a") as file:
        file.write("[simulator]\ntimeout = 0.2\n")
    assert "command 1 (sleep 60 > half.txt): timeout" in project("check", code=1).err
    with open("p.toml", "a") as file:
        file.write('command = ["cp", "in.txt", "out.txt"]\n')
    assert "value 50." in project("check").out


def test_too_many_parameters_are_refused(project):
    more = "".join(f"p{n} fixed factor 1 0 2 g 1 0\n" for n in range(20_000))
    write(project, change=("c b\n", more))
    assert "too many parameters: the limit is 20,000" in project("check", code=2).err


def test_init_writes_the_problem_file_and_names_what_differs(project, capsys):
    write(project, change=("estimation", "regularisation"))
    assert main(["init", "--pest", "m.pst"]) == 0
    assert "PHIMLIM is no target" in capsys.readouterr().err
    assert "value 50." in project("check", file="m.toml").out
    assert main(["init", "--pest", "m.pst"]) == 2
    assert main(["init", "apart", "--pest", "m.pst"]) == 0
    assert "value 50." in project("check", file="apart/m.toml").out
    assert "chaosplug init --pest m.pst" in project("run", file="m.pst", code=2).err


def test_a_run_does_not_resume_with_other_ties_or_weights(project):
    write(project)
    project("run")
    write(project, change=("c tied factor 50", "c tied factor 60"))
    assert "a tie, a scale or an offset" in project("run", code=2).err
    assert "a tie, a scale or an offset" in project("export", "--par", code=2).err
    write(project, change=("4.0 2.0", "4.0 3.0"))
    assert "holds values of another objective" in project("run", code=2).err


def test_the_example_with_every_command(project):
    shutil.copytree(EXAMPLE, project.folder, dirs_exist_ok=True)
    Path("problem.toml").rename("p.toml")
    project("run", "--workers", 2)
    best = project.status()["best"]["params"]
    assert best == pytest.approx({"t_east": 250, "storage": 4e-4, "pumping": 800}, rel=0.06)

    project("export", "--par", "-o", "best.par")
    header, *rows = (line.split() for line in Path("best.par").read_text("ascii").splitlines())
    assert header == ["double", "point"]
    assert {name: list(map(float, numbers)) for name, *numbers in rows} == {
        "t_east": [best["t_east"], 1, 0],
        "t_north": [best["t_east"] / 2, 1, 0],
        "storage": [best["storage"], 1, 0],
        "pumping": [800, -1, 0],
    }

    project("sample", "--runs", 60)
    low, high = project.status()["posterior"]["forecasts"]["far_month"]
    late = 800 / (4 * math.pi * math.sqrt(250 * 125)) * math.log(2.246 * 30 * 125 / 4e-4 / 80**2)
    assert low - 0.05 < late < high + 0.05 < low + 0.3
    bands = csv.DictReader(io.StringIO(project("export", "--bands").out))
    assert [row["key"] for row in bands if row["series"] == "weight 0"] == ["near_month"]
    project("report")
    assert "Best Phi" in Path("p.html").read_text("utf-8")


def test_templates_and_instructions_serve_in_an_ordinary_problem_file(project):
    problem = """
budget = 1
[parameters]
"a-1" = { low = 0, high = 9, start = 2 }
b = { low = 1, high = 9, start = 3 }
c = { expr = "2 * b" }
d = 5
[simulator]
command = ["cp", "in.txt", "out.txt"]
templates = { "in.tpl" = "in.txt" }
[objective]
metric = "sse"
observed = { file = "seen.csv", column = "value", key = "name" }
simulated = { file = "out.txt", instructions = "out.ins" }
[[constraints]]
file = "out.txt"
instructions = "out.ins"
column = "od"
at_most = 4.5
"""
    write(project, {"p.toml": problem, "seen.csv": "name,value\nOC,4\noa,1\n"})
    assert "value 5.0, to be minimized\ninfeasible, by 0.5" in project("check").out
    write(project, {"p.toml": problem}, ('"od"', '"odd"'))
    assert "out.ins reads no 'odd'; did you mean 'od'" in project("check", code=1).err


def mutated(data, rng):
    pieces = re.split(rb"(\s+|,)", data)
    odd = [b"", b"\n", b"0", b"-1", b"1e308", b"1e-320", b"nan", b"*", b"&", b'"', b"\0", b"\xff"]
    odd += [b"#", b"=", b"~", b"@", b"!", b"l9", b"(x)1:2", b"++", b"/", b".", b"9" * 5000]
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(pieces))
        new = rng.choice(rng.choice([odd, pieces]))
        pieces[place] = rng.choice([new, pieces[place] + new, pieces[place][:-1]])
    return b"".join(pieces)


def fuzz(project, seeds):
    """Return how many of the damaged set-ups are read and scored. No command is run."""
    scored = 0
    for seed in seeds:
        rng = random.Random(seed)
        files = FILES | (VERSION_2 if seed % 2 else {}) | {"out.txt": "7 100\n99 -6.5 100\n"}
        files["chaosplug.params.json"] = '{"params": {"a-1": 2, "b": 100}}'
        write(project, files)
        victim = project.folder / rng.choice([*sorted(files.keys() - {"p.toml"}), *["m.pst"] * 4])
        victim.write_bytes(mutated(victim.read_bytes(), rng))
        try:
            problem = load_problem(project.folder / "p.toml")
            model = load_model(problem, with_outlook=True)
            values = model.values(
                problem.space.params(Box(problem.space).locate("", problem.start, partial=True)[1])
            )
            assert all(own.fill_bytes(values) for own in model.templates.values())
            model.objectives.score(model.objectives.read(project.folder, b"", []), [])
            scored += 1
        except InputError:
            pass
    return scored


def test_damaged_files_are_read_or_refused_with_a_cause(project):
    assert 10 < fuzz(project, range(120)) < 90
