import pytest

import chaosplug as cp
from chaosplug._base.errors import InputError
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.simulator.problem.simulator_table import load_model

TEXT = r"""# Modèle
method = "cdds"
budget = 500
seed = 1

[parameters]
cmax = { low = 1, high = 500, start = 200 }
ks = { low = 0.001, high = 0.1, log = true }
stores = { low = 1, high = 5, type = "int" }
routing = { choices = ["lag", "muskingum"] }

[simulator]
command = ["echo", "{{ks}}"]
directory = "model"
templates = { "params.tpl" = "params.txt" }
timeout = 600

[objective]
file = "summary.txt"
pattern = 'RMSE\s*=\s*(\S+)'
"""
NUMBER = TEXT[TEXT.index('file = "summary') :]
SERIES = """metric = "NSE"
observed = { file = "flow.csv", column = "Q" }
simulated = { file = "out.csv", column = "Q" }
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "params.tpl").write_text("{{cmax}} {{stores}} {{routing}}")
    (tmp_path / "flow.csv").write_text("Q\n1\n2\n")

    def load(text, encoding="utf-8"):
        (tmp_path / "p.toml").write_bytes(text.encode(encoding))
        problem = load_problem(tmp_path / "p.toml")
        return problem, load_model(problem)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_problem_reads_the_same_however_it_was_saved(load, encoding):
    problem, model = load(TEXT.replace("\n", "\r\n"), encoding)
    assert problem.space.parameters == (
        cp.Float(1, 500),
        cp.Float(0.001, 0.1, log=True),
        cp.Int(1, 5),
        cp.Choice(["lag", "muskingum"]),
    )
    assert (problem.budget, problem.start, model.commands.timeout) == (500, {"cmax": 200}, 600)
    assert model.notes == []


@pytest.mark.parametrize(
    ("metric", "direction"), [("NSE", "maximize"), ("kge", "maximize"), ("rmse", "minimize")]
)
def test_each_metric_has_its_own_direction(load, metric, direction):
    problem, _ = load(TEXT.replace(NUMBER, SERIES.replace("NSE", metric)))
    assert problem.direction == direction


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budjet", "budjet: unknown key; did you mean 'budget'"),
        ("500\n", '"500"\n', "budget: .*remove the quotes"),
        ("500\n", "0\n", "budget: it must be at least 1"),
        ("500\n", "true\n", "budget: it must be a whole number"),
        ("seed = 1", "format = 2", "format: .*upgrade"),
        ("seed = 1", "budget = 9", "given twice"),
        ('"cdds"', '"cddss"', "method: .*did you mean 'cdds'"),
        ('"cdds"', "cdds", "put text in quotes"),
        ('"cdds"', "\u201ccdds\u201d", "plain quotes"),
        ("0.001", "0,001", "decimal point"),
        ("0.001", "1D-3", "exponents with e"),
        ("0.001", "0", "parameters.ks.low: with log = true"),
        ("0.001", "nan", "parameters.ks.low: it must be a finite number"),
        ("low = 1, high = 500", "low = 900, high = 500", "parameters.cmax.low: .*swap"),
        ("high = 500", "max = 500", "parameters.cmax.max: .*did you mean 'high'"),
        ("start = 200", "start = 900", "parameters.cmax.start: .*between 1.0 and 500.0"),
        ("high = 5,", "high = 1e300,", "parameters.stores.high: it is too large"),
        ("high = 5,", "high = 5.5,", "parameters.stores.high: it must be a whole number"),
        ('"muskingum"', '"lag"', "parameters.routing.choices: .*only once"),
        ("\n\n[simulator]", "\nbudget = 9\n[simulator]", "parameters.budget: move it to the top"),
        ("\n\n[simulator]", "\nz = [0, 1]\n[simulator]", "parameters.z: write { low"),
        ("ks =", "a.b =", "parameters.a: .*needs quotes"),
        ("timeout", "direction", "simulator.direction: .*top of the file"),
        ("600", "-1", "simulator.timeout"),
        ('["echo", "{{ks}}"]', '"echo {{ks}}"', r'no shell.*\["echo", "{{ks}}"\]'),
        ('"{{ks}}"', '">", "out"', "needs a shell"),
        ("{{ks}}", "{{kss}}", "simulator.command: .*did you mean 'ks'"),
        ('"echo"', '"no-such-model"', "simulator.command: .*not on the PATH"),
        ('"echo"', '"./params.tpl"', "chmod"),
        ('"model"', '"modle"', "simulator.directory: .*did you mean 'model'"),
        ('"model"', r'"model\new"', "simulator.directory: .*backslash"),
        ('"params.tpl"', "params.tpl", "put both names in quotes"),
        ('"params.tpl"', '"param.tpl"', "did you mean 'params.tpl'"),
        ('"params.tpl"', '"flow.csv"', "template goes on the left"),
        ('"params.txt"', '"../params.txt"', "inside the model's directory"),
        ('"params.txt"', '"model/params.txt"', "write 'params.txt'"),
        ('"summary.txt"', '"/summary.txt"', "objective.file: .*relative path"),
        (r"'RMSE\s*=\s*(\S+)'", r'"RMSE\s(\S+)"', "single quotes"),
        (r"(\S+)", r"(\S+", "objective.pattern: it is not a regular expression"),
        ("RMSE", "(RMSE)", "one pair of parentheses"),
        (NUMBER, NUMBER + SERIES, "cannot be combined with metric"),
        (NUMBER, SERIES.replace('metric = "NSE"', ""), "objective.metric: it is missing"),
        (NUMBER, SERIES.replace('"Q"', '"Q", date = "D"', 1), "simulated.date: give both"),
        (NUMBER, SERIES.replace('"Q"', "0"), "observed.column: .*from 1"),
        (NUMBER, SERIES.replace('"Q"', '"Q", date_format = "dd/mm/yyyy"'), "strptime"),
        (NUMBER, NUMBER + "[[constraints]]\n", r"constraints\[1\].at_most: it is missing"),
        ("# Mod", "#" * 2**20, "limit is 1 MB"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_mistake_names_the_key_and_the_fix(load, old, new, message):
    assert old in TEXT
    with pytest.raises(InputError, match=message):
        load(TEXT.replace(old, new))


def test_a_direction_against_the_metric_is_refused(load):
    with pytest.raises(InputError, match=r"direction: nse is always maximized"):
        load('direction = "minimize"\n' + TEXT.replace(NUMBER, SERIES))


def test_words_in_an_unknown_code_page_are_not_guessed(load):
    with pytest.raises(InputError, match=r"line 10: .*save the file as UTF-8"):
        load(TEXT.replace("lag", "délai"), "cp1252")


def test_a_wrong_option_is_named_and_leaves_no_store(load):
    problem, _ = load(TEXT + "[options]\nchaotic_mpa = 'tent'\n")
    with pytest.raises(InputError, match=r"options.chaotic_mpa: .*did you mean 'chaotic_map'"):
        problem.open()
    assert not problem.store.exists()


def test_a_directory_too_large_to_copy_is_refused(load, tmp_path):
    with (tmp_path / "model" / "grid").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match=r"simulator.directory: .*symbolic links"):
        load(TEXT)
