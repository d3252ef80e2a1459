"""The command line's speed and durability: python -m benchmarks.simulator [latency|busy|kills]."""

from __future__ import annotations

import argparse
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from chaosplug.core.outcome import read_outcome
from chaosplug.simulator import DurableEngine
from chaosplug.simulator.problem.search_tables import load_problem

CHAOSPLUG = [sys.executable, "-m", "chaosplug"]
PARAMETERS = "[parameters]\n" + "".join(f"p{i} = {{ low = -5, high = 5 }}\n" for i in range(10))


def timed(*command: str | Path) -> tuple[float, str]:
    began = time.perf_counter()
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - began, output


def filled(folder: Path, method: str, size: int) -> Path:
    """A problem whose store has been through `size` real asks and tells."""
    file = folder / f"{method}-{size}.toml"
    file.write_text(f'method = "{method}"\nbudget = 200000\n{PARAMETERS}')
    with load_problem(file).open() as engine, engine.transaction():
        for _ in range(size):
            candidate = engine.ask()
            engine.tell(candidate, read_outcome(((candidate.x - 1) ** 2).sum()))
    return file


def latency(folder: Path, rounds: int = 21) -> None:
    """The cases take turns, so that a busy machine slows them all alike."""
    cases = (("dds", 100), ("dds", 100_000), ("auto", 100), ("auto", 100_000))
    times: dict[Path, list[tuple[float, float]]] = {filled(folder, *case): [] for case in cases}
    numpy = []
    for _ in range(rounds):
        numpy.append(timed(sys.executable, "-c", "import numpy")[0])
        for file, pairs in times.items():
            ask, line = timed(*CHAOSPLUG, "ask", file)
            tell, _ = timed(*CHAOSPLUG, "tell", file, str(json.loads(line)["id"]), "50")
            pairs.append((ask, tell))
    unit = statistics.median(numpy)
    print(f"import numpy: {1000 * unit:.0f} ms (medians of {rounds})")
    for (method, size), pairs in zip(cases, times.values(), strict=True):
        ask, tell = map(statistics.median, zip(*pairs, strict=True))
        print(
            f"{method:4} at {size:7,} evaluations: ask {1000 * ask:.0f} ms"
            f" ({ask / unit:.2f} x), tell {1000 * tell:.0f} ms ({tell / unit:.2f} x)"
        )


def busy(folder: Path, workers: int = 16, waves: int = 30) -> None:
    """Only the sleep counts as busy; starting and ending the command count as idle."""
    file = folder / "busy.toml"
    file.write_text(
        f'method = "auto"\nbudget = {workers * waves}\n{PARAMETERS}'
        '[simulator]\ncommand = ["sh", "-c", "sleep 0.5; echo $0", "{{p0}}"]\n'
    )
    seconds, _ = timed(*CHAOSPLUG, "run", file, "--workers", str(workers))
    share = 0.5 * waves / seconds
    print(f"{workers} workers, {workers * waves} evaluations of 0.5 s: {share:.1%} busy")


def kills(folder: Path, count: int = 50) -> None:
    """Kill a serial run at random moments, and compare its history with an unbroken one's."""
    text = f"budget = 300\nseed = 1\n{PARAMETERS}"
    text += '[simulator]\ncommand = ["sh", "-c", "sleep 0.02; echo $0", "{{p0}}"]\n'
    histories = []
    for name, wanted in (("whole", 0), ("killed", count)):
        file = folder / f"{name}.toml"
        file.write_text(text)
        for _ in range(wanted):
            with subprocess.Popen([*CHAOSPLUG, "run", file], stderr=subprocess.PIPE) as run:
                assert run.stderr
                while b"evaluations" not in (line := run.stderr.readline()):
                    assert line, "the run ended before it could be killed"
                time.sleep(random.uniform(0, 0.1))
                run.kill()
        timed(*CHAOSPLUG, "run", file)
        with DurableEngine(file.with_suffix(".sqlite")) as engine:
            histories.append([(entry.id, entry.params, entry.value) for entry in engine.history()])
    verdict = "equals" if histories[0] == histories[1] else "DIFFERS FROM"
    print(
        f"a run killed {count} times {verdict} the unbroken one ({len(histories[1])} evaluations)"
    )


def main() -> None:
    measures = {measure.__name__: measure for measure in (latency, busy, kills)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=measures)
    only = parser.parse_args().only
    for name in [only] if only else measures:
        with tempfile.TemporaryDirectory() as folder:
            measures[name](Path(folder))


if __name__ == "__main__":
    main()
