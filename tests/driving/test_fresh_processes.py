"""A worker has not run the user's script, yet the function must find there all that it reads."""

import subprocess
import sys

import pytest

import chaosplug as cp
from chaosplug.driving.local.own_modules import _is_own

MODEL = """
import functools, random, threading
import numpy as np
np.random.seed(0); random.seed(0)
SCALE, TABLE, UNSET, LOCK = 0, {}, object(), threading.Lock()
RNG, DATA = np.random.default_rng(0), np.zeros(2)
UNUSED = (n for n in "12")
class Base:
    shift = 0
class Model(Base):
    def run(self, given=UNSET):
        with LOCK:
            return SCALE, self.shift, TABLE.get("k"), given is UNSET, patched(), cached()
def patched():
    return "old"
@functools.cache
def cached():
    return LATE
"""

STATE = """
import dataclasses, enum, functools, logging, multiprocessing, os, pickle, random, sys
import threading, warnings, xml.dom.minidom
from numpy.random import normal
import numpy as np
import chaosplug as cp
print("began", flush=True)
sys.path.insert(0, os.path.abspath("library"))
import model, other
from model import TABLE
os.chdir("library")
os.environ["CHOSEN"] = "yes"
model.SCALE, model.Base.shift, TABLE["k"], model.LATE, other.VALUE = 1, 2, 3, 4, 5
model.patched = lambda: "new"
del other
np.seterr(divide="raise")
warnings.simplefilter("error", FutureWarning)
logging.basicConfig(filename="log", level=logging.INFO)
LOCK, OUT, SOURCE = threading.RLock(), open("out", "w"), open("other.py")
OUT.write("heading\\n")
WHOLE = np.zeros(4); PART = WHOLE[2:]
MAPPED = np.memmap("mapped", float, "w+", shape=2)[1:]
OWN, LEGACY, HIDDEN = random.Random(0), np.random.RandomState(0), 6
UNUSED = (n for n in "12")
class Kind(enum.Enum):
    A = 1
@dataclasses.dataclass
class Score:
    value: float
    kind: Kind = Kind.A
    def __float__(self):
        return self.value
class Refused(Exception):
    def __init__(self, score, why):
        super().__init__(why)
        self.score = score
class Scratch:
    def __del__(self):
        self.rename("other.py", "gone.py")
    rename = os.rename
SCRATCH = Scratch()
@functools.lru_cache
@np.errstate(over="ignore")
def factorial(n):
    return n * factorial(n - 1) if n else 1
@functools.singledispatch
def noise(_):
    draws = normal(), np.random.rand(), random.random(), OWN.random(), LEGACY.rand()
    return *draws, model.RNG.random()
if GUARD:
    class Fit:
        def cost(self, limit, x):
            import other
            assert model.Model().run() == (1, 2, 3, True, "new", 4) and TABLE is model.TABLE
            assert (other.VALUE, globals()["HID" + "DEN".upper()], factorial(3)) == (5, 6, 6)
            assert os.environ["CHOSEN"] == "yes" and os.path.exists("model.py")
            assert np.geterr()["divide"] == "raise" and warnings.filters[0][2] is FutureWarning
            assert xml.dom.minidom.parseString("<a/>") and SOURCE.seek(0) == 0
            assert SOURCE.read() == "VALUE = 0" and SCRATCH
            WHOLE[:] = MAPPED[:] = x[0]
            assert PART[0] == x[0]
            if x[0] > limit:
                raise Refused(Score(8), "too far")
            with LOCK:
                print(*noise(0), file=OUT)
            logging.info("ran")
            return pickle.loads(pickle.dumps(Score(float(os.getpid()))))
    result = cp.minimize(functools.partial(Fit().cost, 1), [(0.5, 1)], 4, "dds", workers=2)
    processes = {entry.value for entry in result.history}
    assert len(processes) == 2 and os.getpid() not in processes and MAPPED[0] > 0
    OUT.close()
    heading, *draws = open("out").read().split()
    assert (heading, len(set(draws)), open("log").read().count("ran")) == ("heading", 24, 4)
    try:
        cp.minimize(functools.partial(Fit().cost, 0), [(0.5, 1)], 1, "dds", workers=2)
    except Refused as error:
        print(error, error.score == Score(8))
"""


def python(folder, *words, **options):
    words = [sys.executable, *words]
    run = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=120, **options)
    assert run.returncode == 0, run.stderr
    return run


@pytest.mark.parametrize("place", ["script", "standard input"])
def test_a_function_finds_its_state_but_has_noise_of_its_own(tmp_path, place):
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / "model.py").write_text(MODEL)
    (tmp_path / "library" / "other.py").write_text("VALUE = 0")
    (tmp_path / "s.py").write_text(STATE.replace("GUARD", "__name__ == '__main__'"))
    if place == "script":
        run = python(tmp_path, "s.py")
    else:
        run = python(tmp_path, "-", input=STATE.replace("GUARD", "True"))
    assert (run.stdout, run.stderr) == ("began\ntoo far True\n", "")


def test_what_cannot_be_copied_runs_here_with_a_warning(tmp_path):
    (tmp_path / "data.py").write_text("import sqlite3; DB = sqlite3.connect(':memory:')")
    (tmp_path / "once.py").write_text("import os; os.mkdir('made')\ndef fun(x): return 7")
    (tmp_path / "eager.py").write_text(
        "import chaosplug as cp\nN = [7]\nclass Fun:\n    def __call__(self, x): return N[0]\n"
        "RESULT = cp.minimize(Fun(), [(0, 1)], 1, workers=2)"
    )
    code = """
import ctypes, chaosplug as cp, data, eager, once
data.DB.execute("CREATE TABLE t AS SELECT 7")
LIBRARY = ctypes.pythonapi
def query(x):
    return data.DB.execute("SELECT * FROM t").fetchone()[0]
def call(x):
    return 7 * LIBRARY.Py_IsInitialized()
results = [cp.minimize(fun, [(0, 1)], 1, workers=2) for fun in (query, call, once.fun)]
print({(result.fun, result.engine.workers) for result in (eager.RESULT, *results)})
"""
    run = python(tmp_path, "-c", code)
    assert run.stdout == "{(7.0, 1)}\n"
    assert run.stderr.count("evaluating one point at a time") == 4
    for cause in ("sqlite3.Connection", "loaded library", "FileExistsError", "being imported"):
        assert cause in run.stderr


def test_a_daemon_may_have_workers(tmp_path):
    (tmp_path / "s.py").write_text("""
import multiprocessing, os, chaosplug as cp
class Fun:
    def __call__(self, x):
        return os.getpid() + OFFSET
def search(offset):
    global OFFSET
    OFFSET = offset
    best = cp.minimize(Fun(), [(0, 1)], 1, workers=2).fun
    return best % 1, int(best) != os.getpid(), multiprocessing.current_process().daemon
if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(*pool.apply(search, [0.5]))
""")
    assert python(tmp_path, "s.py").stdout == "0.5 True True\n"


def test_openmp_may_have_run_before(tmp_path):
    code = """
import ctypes, ctypes.util, os, chaosplug as cp
NAME = ctypes.util.find_library("gomp")
def fun(x):
    gomp = ctypes.CDLL(NAME)
    gomp.GOMP_parallel(gomp.omp_get_thread_num, None, 2, 0)
    return os.getpid()
print(NAME and fun(None) != cp.minimize(fun, [(0, 1)], 2, workers=2).fun)
"""
    printed = python(tmp_path, "-c", code).stdout
    if printed == "None\n":
        pytest.skip("it needs GNU OpenMP")
    assert printed == "True\n"


def test_a_closure_still_shares_its_variables():
    seen = []
    cp.minimize(lambda x: seen.append(x) or 1, [(0, 1)], 4, workers=2)
    assert len(seen) == 4


@pytest.mark.parametrize(
    ("folder", "installer", "origin", "own"),
    [
        ("site-packages", "pip", None, False),
        ("site-packages", "pip", '{"dir_info": {}}', True),
        ("site-packages", "pip", '{"archive_info": {}}', False),
        ("site-packages", "conda", '{"dir_info": {}}', False),
        ("vendored", "pip", None, False),
    ],
)
def test_a_package_installed_from_source_is_the_users(tmp_path, folder, installer, origin, own):
    (facts := tmp_path / folder / "model-1.dist-info").mkdir(parents=True)
    (facts / "INSTALLER").write_text(installer)
    (facts / "RECORD").write_text("model/__init__.py,,\n")
    if origin:
        (facts / "direct_url.json").write_text(origin)
    assert _is_own(str(tmp_path / folder / "model" / "__init__.py")) == own
