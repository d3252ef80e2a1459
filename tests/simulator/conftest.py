import pytest

from chaosplug.simulator.problem.search_tables import load_problem
from chaosplug.simulator.problem.simulator_table import load_model
from chaosplug.simulator.scoring.observation_set import ObservationSet

HEAD = '[parameters]\nx = { low = 0, high = 1 }\n[simulator]\ncommand = ["true"]\n[objective]\n'


class Objective:
    """An [objective] table, read from a real problem file, and the folder that it scores."""

    def __init__(self, folder):
        self.folder, self.model = folder, load_model(load_problem(folder / "p.toml"))
        self.notes = [note for note in self.model.notes if "never mention x" not in note]
        (self.own,) = self.model.objectives.each

    def scored(self, stdout=b""):
        objectives = self.model.objectives
        reading = objectives.read(self.folder, stdout, self.notes)
        ObservationSet.of(objectives.pairings, reading.pairs)
        return objectives.score(reading, self.notes)

    def value(self, stdout=b""):
        return self.scored(stdout).outcome.value


@pytest.fixture
def load(tmp_path):
    """A file's keyword is its name: seen="..." is seen.csv, and out_txt="..." is out.txt."""

    def load(objective, **files):
        for name, content in files.items():
            if not isinstance(content, str):
                content = content.to_csv(header=["Q"], index_label="D")
            path = tmp_path / (name.replace("_", ".") if "_" in name else f"{name}.csv")
            path.write_text(content, "utf-8")
        (tmp_path / "p.toml").write_text(HEAD + objective, "utf-8")
        return Objective(tmp_path)

    return load
