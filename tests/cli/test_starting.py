"""Commands, standard input and variables; and trouble of ours, which is never charged."""

import errno
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from chaosplug.simulator.running import launcher
from chaosplug.simulator.scoring.objectives import Objectives


def write(command, more="", budget=2):
    Path("model").mkdir(exist_ok=True)
    Path("p.toml").write_text(
        f'budget = {budget}\nseed = 1\nmethod = "dds"\n[parameters]\nx = {{ low = 1, high = 5 }}\n'
        f'[simulator]\ndirectory = "model"\ncommand = {command}\n{more}\n'
    )


def echoes_x(project):
    rows = project.history()
    return len(rows) == project.status()["budget"] and all(r["value"] == r["x"] for r in rows)


def test_commands_run_in_order_and_one_may_make_the_next(project):
    write('[["sh", "-c", "printf 7; cp $(command -v cat) tool; echo $0 > in", "{{x}}"],'
          ' ["./tool", "in"]]')  # fmt: skip
    project("run")
    assert echoes_x(project)
    assert project.lines("p.runs/best/chaosplug.stdout.txt")[0] == "7"


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        ('["false"]', "command 2 (false): exit code 1"),
        ('["./absent"]', "command 2 (absent): cannot start ./absent: it is not on the PATH or in"
         " the model's directory"),
    ],
)  # fmt: skip
def test_the_first_failure_ends_the_commands_and_is_named(project, second, reason):
    write(f'[["sh", "-c", "echo fine >&2"], {second}, ["touch", "third"]]', budget=1)
    project("run", code=1)
    assert project.history()[0]["reason"] == reason
    assert not Path("p.runs/failed/0/third").exists()


def test_the_timeout_is_for_all_commands_together(project):
    write('[["sleep", "0.3"], ["sleep", "0.3"], ["echo", "1"]]', "timeout = 0.5", budget=1)
    assert "timeout after 0.5 s" in project("run", code=1).err


@pytest.mark.parametrize(
    ("file", "more"),
    [("model/in", ""), ("in", ""), ("in.tpl", 'templates = { "in.tpl" = "in" }')],
)
def test_standard_input_is_a_file_whose_fields_are_filled(project, file, more):
    write('[["cat"], ["tail", "-n", "1"]]', f'stdin = "in"\n{more}')
    Path(file).write_text("yes\n{{x}}\n")
    project("run")
    assert echoes_x(project)
    assert Path(file).read_text() == "yes\n{{x}}\n"


def test_an_earlier_command_may_write_the_standard_input(project):
    write('[["sh", "-c", "echo $0 > in", "{{x}}"], ["cat"]]', 'stdin = "in"')
    project("run")
    assert echoes_x(project)


def test_variables_take_fields_and_a_path_finds_the_program(project):
    tool = Path("bin/tool").absolute()
    tool.parent.mkdir()
    tool.write_text('#!/bin/sh\n[ "$N $TEXT" = \'1 a $b\' ] && echo "$X"')
    tool.chmod(0o755)
    write('["tool"]', f'env = {{ X = "{{{{x}}}}", N = 1, TEXT = "a $b", PATH = "{tool.parent}" }}')
    assert "never mention" not in project("run").err
    assert echoes_x(project)


@pytest.mark.parametrize(
    ("command", "more", "message"),
    [
        ('[["echo"], "cat"]', "", "mixes words and lists"),
        ('[["echo"], []]', "", "it is empty"),
        ('[["echo"], ["no-such"]]', "", 'write "./no-such"'),
        ('["cat", "<", "in"]', "", "stdin = "),
        (r"'C:\m\a.exe -q'", "", r'["C:\\m\\a.exe", "-q"]'),
        ('["cat"]', 'stdin = "in"', "simulator.stdin: there is no file"),
        ('["cat"]', r'stdin = "y\n"', "give a file name"),
        ('["cat"]', "env = { A = [1] }", "simulator.env.A: it must be text"),
        ('["cat"]', 'env = { A = "{{y}}" }', "simulator.env.A: there is no parameter 'y'"),
        ('["cat"]', 'env = { PATH = "/a:$PATH" }', "no variable is expanded"),
    ],
)
def test_a_mistake_is_named(project, command, more, message):
    write(command, more)
    assert message in project("run", code=2).err


@pytest.mark.parametrize("command", ['["./model", "{{x}}"]', '["sh", "-c", "./model {{x}}"]'])
def test_a_program_in_the_directory_is_never_busy(project, command, monkeypatch):
    monkeypatch.setattr(launcher, "_PAUSES", ())
    write(command, budget=100)
    shutil.copy(shutil.which("echo"), "model/model")
    with open("model/model", "ab") as program:
        program.write(bytes(3_000_000))
    project("run", "--workers", 16)
    assert echoes_x(project)


def test_a_program_that_another_process_holds_is_waited_for(tmp_path):
    shutil.copy(shutil.which("echo"), tmp_path / "model")
    held = (tmp_path / "model").open("ab")
    threading.Timer(0.05, held.close).start()
    assert launcher.start(["./model", "1"], tmp_path, os.environ, None).communicate()[0] == b"1\n"


@pytest.mark.parametrize("number", [errno.EMFILE, errno.ENOMEM, errno.ETXTBSY])
def test_a_start_that_fails_through_us_is_free_and_spares_the_rest(project, monkeypatch, number):
    class Short(subprocess.Popen):
        def __init__(self, words, **options):
            if options.get("env", {}).get("CHAOSPLUG_ID") == "1":
                raise OSError(number, os.strerror(number))
            super().__init__(words, **options)

    write('["sh", "-c", "sleep 0.2; echo {{x}}"]')
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", Short)
        patch.setattr(launcher, "_PAUSES", (0,))
        assert "cost no budget" in project("run", "--workers", 2, code=1).err
    assert [(row["id"], row["status"]) for row in project.history()] == [("0", "ok")]
    project("run")
    assert echoes_x(project)


def test_a_script_with_windows_line_ends_is_explained_and_free(project):
    write('["./run.sh"]')
    Path("model/run.sh").write_bytes(b"#!/bin/sh\r\necho 1\r\n")
    Path("model/run.sh").chmod(0o755)
    assert "Windows ending" in project("run", code=1).err
    assert project.history() == []


def test_a_run_that_memory_cannot_read_is_not_run_again(project, monkeypatch):
    def starved(self, folder, *arguments):
        if folder.name.startswith("1-"):
            raise MemoryError
        return read(self, folder, *arguments)

    read = Objectives.read
    project.write("budget = 3", "echo $CHAOSPLUG_ID >> ~/calls; echo $1")
    with monkeypatch.context() as patch:
        patch.setattr(Objectives, "read", starved)
        for _ in range(2):
            assert "out of memory while reading" in project("run", code=1).err
    assert project.status()["evaluations"] == 1
    project("run")
    assert (project.lines("calls"), echoes_x(project)) == (["0", "1", "2"], True)
    assert not Path("p.runs/work").exists()


def test_output_that_we_have_no_file_handle_for_is_not_a_failure(project, monkeypatch):
    def refuse(path, *arguments, opener=Path.open, **options):
        if path.name == "out":
            raise OSError(errno.EMFILE, "Too many open files")
        return opener(path, *arguments, **options)

    project.write("budget = 1", "echo $1 | tee -a ~/calls > out", objective="file = 'out'")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refuse)
        assert "Too many open files" in project("run", code=1).err
    project("run")
    assert (len(project.lines("calls")), echoes_x(project)) == (1, True)


def test_a_driver_killed_while_reading_loses_no_run(project):
    project.write("budget = 2", "echo $CHAOSPLUG_ID >> ~/calls; echo $1")
    code = """
import os, chaosplug.cli, chaosplug.simulator.scoring.objectives as objectives
def read(*arguments):
    while not chaosplug.DurableEngine("p.sqlite").pending:  # so quick a model can beat the disk
        pass
    os.kill(os.getpid(), 9)
objectives.Objectives.read = read
chaosplug.cli.main(["run", "p.toml"])"""
    assert subprocess.run(["python", "-c", code]).returncode == -9
    project("run")
    assert (project.lines("calls"), echoes_x(project)) == (["0", "1"], True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_many_workers_fit_under_a_cap_on_address_space(project):
    project.write('budget = 16\nmethod = "dds"', "sleep 0.3; echo $1")
    command = "ulimit -v 500000; OPENBLAS_NUM_THREADS=1 python -m chaosplug run p.toml --workers 16"
    subprocess.run(["sh", "-c", command], check=True)
    assert echoes_x(project)


def test_no_room_for_a_thread_is_a_clear_error(project, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    project.write("budget = 2", "echo $1")
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert "out of memory" in project("run", "--quiet", code=1).err
    assert project.status()["evaluations"] == 0


def test_the_watchdog_ends_a_model_whose_environment_it_cannot_see(project):
    script = """exec env -i sh -c 'sleep 0.3; echo $$ > "$0"; sleep 120' ~/pids"""
    project.write("budget = 1", script)
    run = project.start("run")
    project.until(lambda: project.lines("pids"))
    run.kill()
    project.until(lambda: not project.survivors())
