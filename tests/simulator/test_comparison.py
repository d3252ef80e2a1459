import numpy as np
import pytest
from spotpy import objectivefunctions

from chaosplug._base.errors import InputError
from chaosplug.simulator import kge, nse, rmse


@pytest.mark.parametrize(("ours", "name"), [(nse, "nashsutcliffe"), (kge, "kge"), (rmse, "rmse")])
def test_metrics_agree_with_spotpy_and_skip_gaps(ours, name):
    observed, simulated = np.random.default_rng(0).gamma(2, size=(2, 50))
    expected = getattr(objectivefunctions, name)(observed[1:], simulated[1:])
    observed[0] = np.nan
    assert ours(observed, simulated) == pytest.approx(expected)


def test_flat_series():
    assert kge([1, 2, 3], [2, 2, 2]) == pytest.approx(1 - 2**0.5)
    with pytest.raises(ValueError, match="all equal"):
        nse([2, 2], [1, 2])


def rows(values, first=1, layout="2012-01-{:02}"):
    return "D,Q\n" + "".join(f"{layout.format(day)},{v}\n" for day, v in enumerate(values, first))


@pytest.fixture
def score(load):
    def score(observed, simulated, more="", date=', date = "D"'):
        return load(
            f'metric = "rmse"\n{more}\n'
            f'observed = {{ file = "seen.csv", column = "Q"{date} }}\n'
            f'simulated = {{ file = "made.csv", column = "Q"{date} }}\n',
            seen=observed,
            made=simulated,
        ).value()

    return score


def test_rows_are_matched_by_date_after_the_warm_up(score):
    observed = rows([2, 3, "", 5], first=2, layout="{}.1.2012 09:00")
    assert score(observed, rows(["NaN", 50, 5, 50, 7, 50]), "warmup = 2") == 2


def test_rows_without_dates_are_matched_by_place(score):
    assert score(rows([1, 2, "NA", 4]), rows([50, 5, 50, 7]), "warmup = 1", date="") == 3
    with pytest.raises(InputError, match=r"has 3 rows and seen.csv has 4"):
        score(rows([1, 2, 3, 4]), rows([1, 2, 3]), date="")


def test_a_period(score):
    assert score(rows([1, 2, 3, 4]), rows([50, 4, 5]), "start = 2012-01-02\nend = 2012-01-03") == 2


@pytest.mark.parametrize(
    ("simulated", "message"),
    [
        (rows([1, 2, 3]), 'no row for 2012-01-04.*set end = "2012-01-03"'),
        (rows([1, 2, 3, 4]).replace("2012-01-03,3\n", ""), "no row for 2012-01-03"),
        (rows([1, 2, "*****", 4]), r"line 4: '\*\*\*\*\*' is not a number"),
        (rows([1, "NaN", 3, 4]), "line 3: 'NaN'"),
        (rows([1, 2, 3, 1e308]), "line 5: '1e.308' marks no data"),
        (rows([1, 2, 3, 4], first=20), "no observation falls in"),
        (rows([1, 2, 3, 4], first=40909, layout="{}"), "plain numbers"),
        (rows([1, 2, 3, 4], first=0, layout="2012-01-01 0{}:00"), "several rows a day"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_broken_simulation_is_not_scored(score, simulated, message):
    with pytest.raises(InputError, match=message):
        score(rows([1, "", 3, 4]), simulated)
