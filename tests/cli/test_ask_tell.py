import json
import random
import resource
import subprocess
import sys
import threading

import pytest

import chaosplug as cp


def ask(project, *flags):
    return [json.loads(line) for line in project("ask", *flags).out.splitlines()]


def test_status_before_any_run_makes_no_store(project):
    project.write()
    assert project.status().items() >= {"evaluations": 0, "pending": 0, "best": None}.items()
    assert project.history() == []
    assert not (project.folder / "p.sqlite").exists()


def test_results_in_any_order_and_as_any_language_prints_them(project):
    project.write("budget = 20")
    candidates = ask(project, "-n", 9)
    assert [set(candidate) for candidate in candidates] == [{"id", "params"}] * 9
    for id, value in [(5, "-1e-3"), (0, "-1.5D+02"), (3, "-.5"), (1, "-inf"), (2, "*****")]:
        project("tell", id, value)
    project("tell", 4, "--failed", "--reason", "no licence")
    project("tell", 6, "-999", "--constraint", "-1e-9", "2", "--constraint", "-3")
    project("tell", 7, "--discard")
    status = project.status()
    assert (status["evaluations"], status["failed"], status["pending"]) == (7, 3, 1)
    assert (status["best"]["value"], status["best"]["params"]) == (-150, candidates[0]["params"])
    history = project.history()
    assert [row["value"] for row in history] == ["-0.001", "-150.0", "-0.5", "", "", "", "-999.0"]
    assert (history[5]["reason"], history[6]["constraint_3"]) == ("no licence", "-3.0")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 2), "already told, as 1.0"),
        ((9, 2), "unknown"),
        ((1,), "give one of"),
        ((1, 2, "--failed"), "give one of"),
        ((1, ""), "not a finite number"),
        ((1, 2, "--constraint", "-1,2"), "one number or a list"),
        ((1, "1,234"), "decimal comma"),
    ],
)
def test_a_bad_tell_records_nothing(project, arguments, message):
    project.write()
    ask(project, "-n", 2)
    project("tell", 0, 1)
    assert message in project("tell", *arguments, code=2).err
    assert project.status()["pending"] == 1


def test_the_budget_and_lost_candidates(project):
    project.write("budget = 2")
    first = ask(project, "-n", 5, "--within-budget")
    assert len(first) == 2
    assert "ids still pending: 0, 1" in project("ask", "--within-budget", code=3).err
    project("tell", 0, 1)
    assert ask(project, "--within-budget", "--resume") == first[1:]
    project("tell", 1, 1)
    assert "is spent" in project("ask").err


def test_changed_parameters_are_refused_but_their_results_carry_over(project):
    project.write(parameters='kind = { choices = ["=1+1", "a;@b", 2.0] }\nvalue = 3')
    for candidate in ask(project, "-n", 6):
        project("tell", candidate["id"], candidate["params"]["x"])
    text = (project.folder / "p.toml").read_text()
    (project.folder / "p.toml").write_text(text.replace("high = 5", "high = 1"))
    assert "parameters.x.high was 5.0 and is now 1.0" in project("ask", code=2).err
    project("export", "--output", "old.csv")
    best, inside = project.status()["best"], sum(float(r["x"]) <= 1 for r in project.history())
    assert 0 < inside < 6
    (project.folder / "p.sqlite").rename("old.sqlite")
    assert "--skip-outside" in project("add", "old.csv", code=2).err
    assert f"added {inside};" in project("add", "old.csv", "--skip-outside").out
    assert "added 0;" in project("add", "old.csv", "--skip-outside").out
    status = project.status()
    assert (status["evaluations"], status["best"]["params"]) == (0, best["params"])
    assert project.status(file="old.sqlite")["evaluations"] == 6


def test_a_warm_start_from_a_spreadsheet(project):
    project.write(parameters='soil = { choices = ["lœss", "clay"] }')
    table = "Last year\r\nx;Soil;RMSE\r\nm;-;mm\r\n-1,5;lœss;0,25\r\n2;clay;NaN\r\n"
    (project.folder / "old.csv").write_bytes(table.encode("cp1252"))
    project("add", "old.csv", "--column", "RMSE")
    status = project.status()
    assert (status["added"], status["best"]["params"]) == (2, {"x": -1.5, "soil": "lœss"})


def test_exported_text_is_never_a_formula(project):
    project.write(parameters='"=name" = { choices = ["-1+A1"] }')
    ask(project, "-n", 2)
    project("tell", 0, "--failed", "--reason", " @SUM(A1);=B2\n+C3")
    project("tell", 1, -2)
    failed, ok = project.history()
    assert (failed["'=name"], failed["reason"]) == ("'-1+A1", "' @SUM(A1);'=B2\n'+C3")
    assert ok["value"] == "-2.0"
    assert "overwrite" in project("export", "-o", "p.sqlite", code=2).err


def test_ask_loads_nothing_heavy(project):
    project.write()
    script = (
        "import sys; from chaosplug.cli import main; main(['ask', 'p.toml']); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "sqlite3" in loaded
    assert not {"psutil", "tqdm", "matplotlib", "distributed", "scipy", "subprocess"} & set(loaded)


def exchange(server, **request):
    server.stdin.write(json.dumps(request) + "\n")
    server.stdin.flush()
    return json.loads(server.stdout.readline())


def test_serve_answers_every_line_and_outlives_bad_ones(project):
    project.write("budget = 3")
    requests = [
        '{"op": "ask", "n": 3}',
        '{"op": "tell", "id": 2, "value": ".5D+01", "constraints": [-1]}',
        '{"op": "tell", "id": 1, "failed": true}',
        '{"op": "add", "params": {"x": 1}, "value": 4}',
        '{"op": "ask", "within_budget": true}',
        *("nonsense", "[]", '{"op": "aks"}', '{"op": "tell", "id": 0}', "x" * 2**21),
        '{"op": "tell", "id": 0, "value": 1, "constraint": [1]}',
        '{"op": "tell", "id": 0, "value": 1, "value": 2}',
        '{"op": "tell", "id": 0, "value": true}',
        '{"op": "status"}',
    ]
    out, _ = project.start("serve", text=False).communicate("\r\n".join(requests).encode("utf-16"))
    replies = [json.loads(line) for line in out.splitlines()]
    assert len(replies[0]["candidates"]) == 3
    assert replies[1:5] == [{"ok": True, "done": False}] * 3 + [{"done": True}]
    assert [set(reply) for reply in replies[5:-1]] == [{"error"}] * 8
    assert (replies[-1]["pending"], replies[-1]["best"]["value"]) == (1, 4)


def test_many_processes_share_one_run_and_its_budget(project):
    project.write("budget = 30")
    told = {}

    def work(server):
        while "id" in (candidate := exchange(server, op="ask", within_budget=True)):
            id, x = candidate["id"], candidate["params"]["x"]
            assert exchange(server, op="tell", id=id, value=x)["ok"]
            told[str(id)] = repr(x)

    threads = [threading.Thread(target=work, args=[project.start("serve")]) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(set(told.values())) == 30
    assert {row["id"]: row["value"] for row in project.history()} == told


def test_an_acknowledged_result_survives_fifty_kills(project):
    project.write('budget = 1000\nmethod = "dds"')
    moments, acknowledged = random.Random(0), {}
    for _ in range(50):
        server = project.start("serve")
        assert "error" not in exchange(server, op="status")
        killer = threading.Timer(moments.uniform(0, 0.12), server.kill)
        killer.start()
        with pytest.raises((BrokenPipeError, json.JSONDecodeError)):
            while True:
                candidate = exchange(server, op="ask", resume=True)
                id, x = candidate["id"], candidate["params"]["x"]
                assert exchange(server, op="tell", id=id, value=x * x)["ok"]
                acknowledged[id] = x * x
        killer.join()
        server.communicate()
    stored = {int(row["id"]): float(row["value"]) for row in project.history()}
    assert acknowledged
    assert acknowledged.items() <= stored.items()
    unbroken = cp.DDS([(-5, 5)], 1000, seed=1)
    for value in stored.values():
        candidate = unbroken.ask()
        assert candidate.x[0] * candidate.x[0] == value
        unbroken.tell(candidate, value)


def test_a_full_disk_gives_a_clear_error_and_loses_nothing(project):
    project.write('method = "dds"')
    ask(project)
    project("tell", 0, 1.5)
    size = (project.folder / "p.sqlite").stat().st_size

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    asking = project.start("ask", "-n", 500, preexec_fn=limit)
    out, err = asking.communicate()
    assert (asking.returncode, out) == (1, "")
    assert "the disk is full" in err
    assert "Traceback" not in err
    assert (ask(project)[0]["id"], project.status()["best"]["value"]) == (1, 1.5)
