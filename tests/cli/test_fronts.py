"""A problem file with several objectives, from the first run to the picture."""

import json
import re

import pytest

OBJECTIVES = """
[[objectives]]
name = "cost $a$"
pattern = 'cost (\\S+)'
[[objectives]]
name = "yield"
pattern = 'yield (\\S+)'
direction = "maximize"
"""
MODEL = """awk -v x="$1" 'BEGIN { if (x < -4) exit 1; print "cost", x * x; print "yield", x }'"""


def write(project, budget):
    project.write(f"budget = {budget}", MODEL)
    file = project.folder / "p.toml"
    file.write_text(file.read_text().replace("[objective]", OBJECTIVES))


def texts(project):
    project("plot", "-o", "front.svg")
    return " ".join(re.findall(r"<!-- (.*?) -->", (project.folder / "front.svg").read_text()))


def test_status_export_folders_and_picture_agree_on_the_front(project):
    for budget in (1, 14):
        write(project, budget)
        project("run")
        rows = [row for row in project.history() if row["status"] == "ok"]
        expected = sorted(int(row["id"]) for row in rows if float(row["x"]) >= 0)
        assert sorted(member["id"] for member in project.status()["front"]) == expected
        assert sorted(int(row["id"]) for row in rows if row["on_front"] == "true") == expected
        folders = (project.folder / "p.runs" / "front").iterdir()
        assert sorted(int(folder.name) for folder in folders) == expected
        drawn = texts(project)
        assert f"front of {len(expected)}" in drawn
        assert "yield (max)" in drawn and "hypervolume" in drawn


def test_an_export_starts_another_run_with_the_same_front(project):
    write(project, 8)
    project("run")
    project("export", "-o", "all.csv")
    (project.folder / "q.toml").write_text((project.folder / "p.toml").read_text())
    project("add", "all.csv", file="q.toml")
    fronts = [project.status(file=file)["front"] for file in ("p.toml", "q.toml")]
    assert [member["values"] for member in fronts[0]] == [member["values"] for member in fronts[1]]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_a_picture_of_many_objectives_with_nothing_feasible_and_then_a_front(project):
    top = f"direction = {json.dumps(['minimize'] * 7)}"
    project.write(top, parameters='kind = { choices = ["a", "b"] }')
    project("ask", "-n", 3)
    project("tell", 0, "--failed")
    project("tell", 1, *range(7), "--constraint", 1)
    assert "nothing feasible yet; 1 failed; the first 6 of 7 objectives" in texts(project)
    project("tell", 2, *range(7))
    assert "Parameters along the front" in texts(project)
