"""Windows as its documentation describes it, mocked on this system."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from chaosplug._base import platforms
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.simulator.problem.simulator_table import load_model
from chaosplug.simulator.running.model_files import lay_out, pack, walk


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    """Return each start, as (command, creation flags)."""
    starts = []

    class CreateProcess(subprocess.Popen):
        def __init__(self, words, creationflags=0, **options):
            starts.append((words, creationflags))
            assert "start_new_session" not in options
            words = ["/bin/echo", "1"] if isinstance(words, str) else words
            program = os.path.abspath(words[0])  # it pays no heed to cwd=
            super().__init__(words, executable=program, start_new_session=True, **options)

    monkeypatch.setattr(platforms, "on_windows", lambda: True)
    monkeypatch.setattr(subprocess, "Popen", CreateProcess)
    return starts


def write(command, more="", budget=2):
    Path("model").mkdir(exist_ok=True)
    shutil.copy(shutil.which("echo"), "model/model.exe")
    Path("p.toml").write_text(
        f'budget = {budget}\nseed = 1\nmethod = "dds"\n[parameters]\nx = {{ low = 1, high = 5 }}\n'
        f'{more}\n[simulator]\ndirectory = "model"\ncommand = {command}\n'
    )


def program(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o755)
    return path


@pytest.mark.parametrize("name", ["model.exe", "model", r".\model.exe", "./model"])
def test_the_copy_of_the_program_runs_out_of_reach_of_ctrl_c(project, windows, name):
    write(f"['{name}', '{{{{x}}}}']")
    program(project.folder / "model.exe")  # a stale one, where Windows would look first
    project("run")
    assert project.status()["failed"] == 0
    assert Path(windows[-1][0][0]).parents[1] == project.folder / "p.runs" / "work"
    assert all(flags & 0x200 for _, flags in windows)  # CREATE_NEW_PROCESS_GROUP


@pytest.mark.parametrize("name", ["python", "python3", "Python.exe"])
def test_a_bare_python_is_the_environments(tmp_path, name):
    store, own = (program(tmp_path / d / "python.exe") for d in ("WindowsApps", "venv/Scripts"))
    path = os.pathsep.join(map(str, (store.parent, own.parent)))
    assert platforms.find_on_path(name, {"PATH": path}, tmp_path) == str(own)
    assert platforms.find_on_path(name, {"PATH": str(store.parent)}, tmp_path) == sys.executable


def test_a_batch_file_gets_each_word_as_one_argument(project, windows):
    write('["run", "{{w}}", "k=1,2", "", "{{x}}"]', 'w = "a b"', budget=1)
    program(project.folder / "model" / "run.bat")
    project("run")
    x = project.history()[0]["x"]
    assert windows[-1][0].startswith('"cmd.exe" /d /v:off /s /c ""')
    assert windows[-1][0].endswith(f'run.bat" "a b" "k=1,2" "" {x}"')


@pytest.mark.parametrize("text", ["a&b", "%TEMP%", 'say "a"', "a|b", "!a!"])
def test_text_that_a_batch_file_would_read_as_code_is_refused_first(project, text):
    write('["run.BAT", "{{w}}"]', f"w = {{ choices = ['a', '{text}'] }}")
    program(project.folder / "model" / "run.BAT")
    assert "cmd.exe" in project("run", code=2).err
    assert not Path("p.sqlite").exists()


def test_a_file_open_in_best_does_not_end_the_run(project, monkeypatch):
    def rename(self, to, rename=Path.rename):
        if self.name == "best":
            raise PermissionError(13, "Access is denied")
        return rename(self, to)

    write('["model.exe", "{{x}}"]', budget=20)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", rename)
        ended = project("run")
    best = project.status()["best"]
    assert "is in use" in ended.err
    assert ended.out.rstrip().endswith(f"best-{best['id']}")
    assert len(list(Path("p.runs").glob("best-*"))) == 1
    project("run")
    assert project.lines("p.runs/best/chaosplug.stdout.txt") == [repr(best["value"])]
    assert sorted(os.listdir("p.runs")) == [".chaosplug-runs", "best"]


def test_a_folder_that_a_scanner_holds_is_copied(project, monkeypatch):
    def rename(self, to, rename=Path.rename):
        if self.parent.name == "work":
            raise PermissionError(13, "Access is denied")
        return rename(self, to)

    write('["model.exe", "{{x}}"]', budget=9)
    monkeypatch.setattr(Path, "rename", rename)
    project("run")
    value = project.status()["best"]["value"]
    assert project.lines("p.runs/best/chaosplug.stdout.txt") == [repr(value)]


def test_printed_commands_are_quoted_for_its_shell(project):
    words = ["chaosplug", r"C:\a\p.toml", "-1.5e-3", "R&D", "my folder\\"]
    assert platforms.shown_command(words) == r'chaosplug C:\a\p.toml -1.5e-3 "R&D" "my folder\\"'
    assert '"my model/problem.toml"' in project("init", file="my model").out


def test_what_goes_to_linux_workers_holds_no_path_and_can_be_run(project):
    write('["model.exe", "{{x}}"]')
    with open("p.toml", "a") as file:
        file.write('[objective]\nmetric = "rmse"\nobserved = { file = "q.txt", column = 1 }\n')
        file.write('simulated = { file = "out.txt", column = 1 }\n')
    Path("q.txt").write_text("1\n2\n")
    Path("model/run.sh").write_text("#!/bin/sh\n")
    model = load_model(load_problem(Path("p.toml")))
    files = pack(model.entries, Path(model.directory))
    assert b"pathlib" not in pickle.dumps((model, files))
    assert all(entry.mode & 0o100 for entry in files)


def test_links_work_without_the_privilege(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(22, "A required privilege is not held by the client")

    model, copy, junctions = tmp_path / "model", tmp_path / "copy", []
    program(tmp_path / "data" / "rain").write_text("rain")
    program(model / "z").write_text("own")
    for name, target in (("a", "z"), ("file", "../data/rain"), ("folder", "../data")):
        (model / name).symlink_to(target)
    monkeypatch.setattr(Path, "symlink_to", refuse)
    winapi = SimpleNamespace(CreateJunction=lambda *pair: junctions.append(pair))
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    copy.mkdir()
    lay_out(list(walk(model)), model, copy)
    assert (copy / "a").samefile(copy / "z")
    assert (copy / "file").samefile(tmp_path / "data" / "rain")
    assert junctions == [(str(tmp_path / "data"), str(copy / "folder"))]


def test_variables_have_one_case(monkeypatch):
    monkeypatch.setenv("PATH", "old")
    environment = platforms.environment_with({"Path": "new"})
    assert (environment["PATH"], "Path" in environment) == ("new", False)
