"""What a run store adds to the CPU time of an evaluation: `python -m benchmarks.store`."""

import argparse
import statistics
import tempfile
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import chaosplug as cp
from chaosplug.simulator.calibration import calibrate
from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.simulator.problem.simulator_table import load_model

DIM = 10
BOX = [(-3, 4)] * DIM
_rng = np.random.default_rng(0)
MIXING = _rng.standard_normal((100, DIM)) / np.sqrt(DIM)
OBSERVED = np.tanh(MIXING @ _rng.uniform(-2, 2, DIM)) + 0.1 * _rng.standard_normal(100)
CENTRES = _rng.uniform(-2, 2, (3, DIM))
DIRECTIONS = {"fit": "minimize", "value": "minimize", "front": ["minimize"] * 3}


def residuals(x):
    return np.tanh(x @ MIXING.T) - OBSERVED


def value(x):
    return (residuals(x) ** 2).sum(axis=-1)


def distances(x):
    return ((x[..., None, :] - CENTRES) ** 2).sum(axis=-1).tolist()


def by_minimize(problem, budget, flying, store):
    """Candidates in flight are a batch, so that both runs evaluate the same points."""
    options = {"seed": 0, "store": store, "direction": DIRECTIONS[problem]}
    options |= {"vectorized": True, "batch_size": flying} if flying > 1 else {}
    if problem == "fit":
        cp.least_squares(residuals, BOX, budget, **options)
    else:
        cp.minimize(value if problem == "value" else distances, BOX, budget, **options)


def by_ask_and_tell(problem, budget, flying, store):
    """Each call stands alone, and the oldest candidate is told first."""
    options = {"seed": 0, "direction": DIRECTIONS[problem], "workers": flying}
    with ExitStack() as stack:
        if store is None:
            engine = cp.AutoDDS(BOX, budget, **options)
        else:
            engine = stack.enter_context(cp.DurableEngine(store, BOX, budget, **options))
        out = deque()
        for told in range(budget):
            while len(out) < min(flying, budget - told):
                out.append(engine.ask())
            x = out[0].x
            result = distances(x) if problem == "front" else value(x)
            engine.tell(out.popleft(), result, residuals=residuals(x) if problem == "fit" else None)


def by_run(problem, budget, flying, store):
    """`run` always has a store, so it is set against `minimize` on the same external model."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "p.toml").write_text(_problem_file(problem, budget))
        loaded = load_problem(folder / "p.toml")
        if store is not None:
            calibrate(loaded, threading.Event(), lambda run: None, workers=flying)
            return
        model = load_model(loaded)

        def fun(params):
            with tempfile.TemporaryDirectory(dir=folder) as work:
                return model.evaluate(0, params, Path(work), lambda: False).outcome

        with ThreadPoolExecutor(flying) as threads:
            cp.minimize(
                fun, loaded.space, budget, seed=0, direction=loaded.direction, executor=threads
            )


def _problem_file(problem, budget):
    centres = CENTRES if problem == "front" else CENTRES[:1]
    sums = ["+".join(f"(({{{{p{j}}}}})-({c}))^2" for j, c in enumerate(row)) for row in centres]
    program = "; ".join(f'print "f{i}", {each}' for i, each in enumerate(sums))
    table = "[[objectives]]\nname = 'f{0}'" if problem == "front" else "[objective]"
    return "\n".join(
        [
            f"budget = {budget}\nseed = 0\n[parameters]",
            *(f"p{j} = {{ low = -3, high = 4 }}" for j in range(DIM)),
            f"[simulator]\ncommand = ['awk', 'BEGIN {{ {program} }}']",
            *(f"{table}\npattern = 'f{{0}} (\\S+)'".format(i) for i in range(len(sums))),
        ]
    )


WAYS = {"minimize": by_minimize, "ask-tell": by_ask_and_tell, "run": by_run}


def measure(way, problem, budget, flying, rounds):
    """Return the medians of milliseconds an evaluation without a store and with, and of the ratio.

    The two take turns, so that a busy machine slows them alike.
    """
    rows = []
    for _ in range(rounds):
        times = []
        with tempfile.TemporaryDirectory() as folder:
            for store in (None, Path(folder) / "run.sqlite"):
                began = time.process_time()
                WAYS[way](problem, budget, flying, store)
                times.append(1000 * (time.process_time() - began) / budget)
        rows.append((*times, times[1] / times[0]))
    return [statistics.median(column) for column in zip(*rows, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=list(WAYS))
    parser.add_argument("--problems", nargs="+", choices=DIRECTIONS, default=list(DIRECTIONS))
    parser.add_argument("--flying", nargs="+", type=int, default=[1, 8, 64])
    parser.add_argument("--budget", type=int, default=300)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print("| Way | Problem | " + " | ".join(f"{n} in flight" for n in options.flying) + " |")
    print("|---" * (2 + len(options.flying)) + "|")
    for way in options.ways:
        for problem in options.problems:
            if (way, problem) == ("run", "fit"):  # its time would go on reading the model's files
                continue
            measure(way, problem, 20, 1, 1)  # imports are no part of an evaluation
            figures = [
                measure(way, problem, options.budget, flying, options.rounds)
                for flying in options.flying
            ]
            cells = [
                f"{ratio:.1f} ({stored:.1f} / {plain:.1f})" for plain, stored, ratio in figures
            ]
            print(f"| {way} | {problem} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
