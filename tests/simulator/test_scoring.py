"""Series with different steps, several series, transforms and residuals."""

import numpy as np
import pandas as pd
import pytest
from spotpy import objectivefunctions

from chaosplug._base.errors import InputError
from chaosplug.cli import main
from chaosplug.simulator import kge, kge2012, mae, nse, pbias, rmse
from chaosplug.simulator.problem.meaning import meaning

ONE = """metric = "rmse"
observed = {{ file = "seen.csv", column = "Q", date = "D"{seen} }}
simulated = {{ file = "made.csv", column = "Q", date = "D"{made} }}
"""
TWO = """[[objective.series]]
weight = 3
observed = { column = "A" }
simulated = { where = { unit = 1 } }
[[objective.series]]
observed = { column = "B" }
simulated = { where = { unit = 2 } }
"""


def series(start, periods, freq, tz=None, seed=0):
    times = pd.date_range(start, periods=periods, freq=freq, tz=tz)
    return pd.Series(np.random.default_rng(seed).gamma(2, size=periods) + 1, times)


def csv(values, layout=None):
    if isinstance(values, str):
        return values
    return values.to_csv(header=["Q"], index_label="D", date_format=layout)


@pytest.fixture
def score(load):
    def score(observed, simulated, keys="", seen="", made="", notes=None):
        text = ONE.format(seen=seen and f", {seen}", made=made and f", {made}") + keys
        objective = load(text, seen=observed, made=simulated)
        outcome = objective.scored().outcome
        if notes is not None:
            notes += objective.notes
        return outcome.value, outcome.residuals

    return score


DAILY, HOURLY = series("2019-01-01", 731, "D"), series("2019-05-01", 24 * 14, "h")
MEAN, SUM = 'align = "mean"', 'align = "sum"'
END = 'stamp = "end"'
BERLIN = series("2019-10-25", 97, "h", "Europe/Berlin")
LOCAL = BERLIN.tz_localize(None)
SPRING = series("2019-03-30", 71, "h", "Europe/Berlin").tz_localize(None)
ENDING = HOURLY.shift(freq="h")
ENERGY_PLUS = "D,Q\n" + "".join(
    f" {t:%m/%d}  {t.hour + 1:02}:00:00,{value!r}\n" for t, value in HOURLY.items()
)
MONTHLY = DAILY.resample("MS").mean()
NO_LEAP = DAILY.drop(pd.Timestamp("2020-02-29"))
STEPS = pd.Series(np.arange(12.0) ** 2, np.cumsum(np.full(12, 0.1)))

ALIKE = {
    "months": (csv(MONTHLY, "%Y-%m"), DAILY, MEAN),
    "months by their ends": (DAILY.resample("ME").sum(), DAILY, SUM),
    "months by their middles": (MONTHLY.shift(14, "D"), DAILY, MEAN),
    "months with some left out": (MONTHLY.iloc[[0, 1, 5, 9]], DAILY, MEAN),
    "packed months": (csv(MONTHLY, "%Y%m"), DAILY, MEAN),
    "months on both sides": (csv(MONTHLY, "%b %Y"), DAILY.resample("ME").mean()),
    "months dated by the next": (MONTHLY.shift(freq="MS"), DAILY, MEAN, END),
    "quarters": (DAILY.resample("QE").mean(), DAILY, MEAN),
    "years": (csv(DAILY.resample("YS").sum(), "%Y"), DAILY.resample("MS").sum(), SUM),
    "weeks": (HOURLY.resample("7D").mean(), HOURLY, MEAN),
    "weeks by their Sundays": (DAILY.resample("W").mean()[1:-1], DAILY, MEAN, END),
    "days": (HOURLY.resample("D").mean(), HOURLY, MEAN),
    "days dated at noon": (HOURLY.resample("D").mean().shift(freq="12h"), HOURLY, MEAN),
    "a few days": (HOURLY.resample("D").mean().iloc[[0, 3, 8]], HOURLY, MEAN),
    "every third day": (HOURLY.resample("D").sum()[::3], HOURLY, SUM, 'step = "1 day"'),
    "rain until nine": (
        HOURLY.resample("24h", offset="9h", label="right").sum()[1:-1],
        HOURLY,
        SUM,
        END,
    ),
    "hours dated by their ends": (HOURLY.resample("D").sum(), ENDING, SUM, "", END),
    "both dated by their ends": (HOURLY.resample("6h", label="right").sum(), ENDING, SUM, END),
    "days dated by their ends": (DAILY, DAILY.shift(freq="D"), "", "", END),
    "EnergyPlus by day": (HOURLY.resample("D").mean(), ENERGY_PLUS, MEAN),
    "EnergyPlus by hour": (ENDING, ENERGY_PLUS),
    "a stated year": (
        pd.concat([ENDING, ENDING.shift(366, "D")]),
        ENERGY_PLUS,
        "end = 2019-12-31",
        "",
        "year = 2019",
    ),
    "no year on either side": (csv(ENDING, "%m/%d %H:%M"), ENERGY_PLUS, 'end = "05-09"'),
    "a calendar of 365 days": (NO_LEAP.resample("MS").mean(), NO_LEAP, MEAN),
    "first days on request": (DAILY.resample("MS").first(), DAILY, 'align = "exact"'),
    "an hour twice in both": (LOCAL, LOCAL),
    "an hour twice, newest first": (LOCAL[::-1], LOCAL),
    "offsets against UTC": (BERLIN, BERLIN.tz_convert("UTC")),
    "local against standard time": (
        LOCAL,
        BERLIN.tz_convert("Etc/GMT-1").tz_localize(None),
        "",
        'timezone = "Europe/Berlin"',
        'timezone = "+01:00"',
    ),
    "zones by name": (csv(BERLIN, "%Y-%m-%d %H:%M %Z"), BERLIN),
    "a day of 25 hours": (LOCAL.resample("D").sum()[:3], LOCAL, SUM),
    "a day of 25 hours, with offsets": (LOCAL.resample("D").sum()[:3], BERLIN, SUM),
    "local days of UTC hours": (BERLIN.resample("D").sum(), BERLIN.tz_convert("UTC"), SUM),
    "a day of 23 hours": (SPRING.resample("D").sum(), SPRING, SUM),
    "a second short": (HOURLY, HOURLY.shift(-1, "s")),
    "added-up steps": (STEPS.rename(lambda t: round(t, 1)), STEPS, "end = 0.3"),
    "steps to three decimals": (
        STEPS.rename(lambda t: round(t / 3, 3)),
        STEPS.rename(lambda t: t / 3),
    ),
    "dates as floats": (DAILY, csv(DAILY, "%Y%m%d.0")),
    "a model's own steps": (
        "D,Q\n0.5,2\n2.5,4\n",
        "D,Q\n0,1\n1,3\n1.001,1.002\n3,5\n",
        'align = "interpolate"',
    ),
    "a jump": ("D,Q\n0.5,1\n4,3\n", "D,Q\n0,1\n1,1\n2,1\n2,3\n3,3\n4,3\n", 'align = "interpolate"'),
    "the mean of uneven steps": (
        "D,Q\n0,1\n2,3\n",
        "D,Q\n0,0\n0.1,0.1\n0.3,0.3\n1.75,1.75\n4,4\n",
        MEAN,
    ),
    "elapsed hours": (
        "D,Q\n0.5,1\n25,2\n",
        "D,Q\n0:30,1\n25:00,2\n26:00,9\n",
        'end = "30:00"',
        'date_format = "hours"',
    ),
    "a coarser column": (
        DAILY[:2],
        "D,Q\n2019-01-01 12:00,\n" + csv(DAILY[:2])[4:],
        "",
        "",
        'missing = [""]',
    ),
}


@pytest.mark.parametrize("name", ALIKE)
def test_the_same_quantity_at_other_times_scores_perfectly(score, name):
    assert score(*ALIKE[name])[0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((csv(MONTHLY[:1], "%Y-%m"), DAILY), 'every month.*align = "mean"'),
        ((MONTHLY, DAILY), "every month"),
        ((DAILY.resample("ME").mean(), DAILY), "every month"),
        ((DAILY.resample("YS").mean(), MONTHLY), "every year"),
        ((HOURLY.resample("D").mean(), HOURLY), "several rows a day.*align"),
        ((DAILY[:700], MONTHLY), 'no row for 2019-01-02.*align = "interpolate"'),
        ((DAILY, MONTHLY, MEAN), "no full period"),
        ((MONTHLY, DAILY[:-1], MEAN), 'no full period for 2020-12-01.*end = "2020-11-01"'),
        ((MONTHLY, DAILY.drop(DAILY.index[40]), SUM), "no full period for 2019-02-01"),
        ((DAILY, DAILY[:-1], 'align = "interpolate"'), "no value at 2020-12-31"),
        (("D,Q\n0.1,1\n0.31,2\n", STEPS), "no row for 0.31"),
        ((LOCAL, series("2019-10-25", 96, "h")), "twice.*timezone"),
        ((BERLIN, series("2019-10-25", 96, "h")), "only one.*timezone"),
        ((DAILY, ENERGY_PLUS, MEAN), "no year.*year = "),
        ((DAILY, "D,Q\n43466,1\n"), 'date_format = "excel"'),
        ((DAILY, DAILY, "start = 2030-01-01"), "start: it leaves no observations"),
        ((STEPS, STEPS, "end = 2030-01-01"), "end: .*plain numbers"),
        ((DAILY, DAILY - 2, 'transform = "log"'), "simulated value at 2019-01.*no log; set offset"),
        ((DAILY - 2, DAILY, 'transform = "sqrt"'), "observed.column: .*no sqrt"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_what_cannot_be_paired_is_refused_with_the_fix(score, arguments, message):
    with pytest.raises(InputError, match=message):
        score(*arguments)


def test_a_period_that_the_warm_up_cuts_is_left_out(score):
    value, residuals = score(MONTHLY, DAILY + 1, MEAN + "\nwarmup = 40")
    assert (value, len(residuals)) == (pytest.approx(1), 22)


def test_readings_of_a_finer_simulation_are_matched_and_that_is_said(score):
    notes, hourly = [], series("2020-01-01", 100, "h")
    assert score(hourly[::6], hourly, notes=notes)[0] == 0
    assert "finer step" in notes[0]


def test_weekly_dates_need_align_but_irregular_samples_do_not(score):
    with pytest.raises(InputError, match=r'finer step.*align = "mean"'):
        score(DAILY[::7], DAILY)
    assert score(DAILY[::7], DAILY, 'align = "exact"')[0] == 0
    assert score(DAILY.iloc[[3, 5, 19, 40, 47, 90]], DAILY)[0] == 0


@pytest.mark.parametrize(("step", "values"), [("1 day", DAILY), ("month", MONTHLY)])
def test_undated_rows_take_their_dates_from_keys(load, step, values):
    text = ONE.format(seen="", made=f', first = 2019-01-01, step = "{step}"')
    text = text.replace('date = "D", first', "first")
    objective = load(text, seen=values[3:], made="Q\n" + values.to_csv(index=False, header=False))
    assert objective.value() == 0


def test_transforms(score):
    seen, made = DAILY, series("2019-01-01", 731, "D", seed=1)
    assert score(seen, made, 'transform = "sqrt"')[0] == pytest.approx(rmse(seen**0.5, made**0.5))
    assert score(seen, made, 'transform = "log"')[0] == pytest.approx(rmse(*np.log([seen, made])))
    dry, notes = seen.where(seen > 2, 0), []
    expected = rmse(*np.log(np.array([dry, made]) + dry.mean() / 100))
    assert score(dry, made, 'transform = "log"', notes=notes)[0] == pytest.approx(expected)
    assert "hundredth" in notes[0]


def test_the_other_metrics():
    seen, made = np.random.default_rng(0).gamma(2, size=(2, 50))
    assert mae(seen, made) == pytest.approx(objectivefunctions.mae(seen, made))
    assert pbias(seen, made) == pytest.approx(objectivefunctions.pbias(seen, made))
    assert kge2012(seen, 1.5 * seen) == pytest.approx(0.5)  # only the mean is wrong
    assert kge2012(seen, 2 * seen - seen.mean()) == pytest.approx(0, abs=1e-12)  # only the spread


@pytest.mark.parametrize("metric", [nse, kge, kge2012, rmse, mae, pbias])
def test_masked_observations_are_gaps(metric):
    seen, made = np.ma.masked_equal([1, -9999, 3, 5], -9999), [1.5, 2, 2.5, 6]
    assert metric(seen, made) == metric(list(seen), made) == metric([1, 3, 5], [1.5, 2.5, 6])
    assert np.isnan(metric([1, 2, 3, 4], seen))


def two_gauges(seed):
    made = [series("2019-01-01", 60, "D", seed=seed + unit) for unit in (1, 2)]
    rows = pd.concat([m.to_frame("Q").assign(unit=unit) for unit, m in enumerate(made, 1)])
    return made, rows.sort_index().to_csv(index_label="D")


@pytest.mark.parametrize("metric", [nse, kge, kge2012, rmse, mae, pbias])
def test_a_weighted_mean_improves_exactly_as_its_residuals_shrink(load, tmp_path, metric):
    seen = pd.DataFrame({"A": DAILY[:60], "B": 3 * DAILY[:60].where(DAILY[:60] < 4)})
    text = ONE.format(seen="", made="").replace("rmse", metric.__name__) + 'transform = "sqrt"\n'
    objective = load(text + TWO, seen=seen.to_csv(index_label="D"))
    for seed in range(3):
        made, table = two_gauges(seed)
        (tmp_path / "made.csv").write_text(table)
        (value,), _, _, residuals, *_ = objective.scored().outcome
        each = [metric(seen[name] ** 0.5, m**0.5) for name, m in zip("AB", made, strict=True)]
        assert value == pytest.approx(
            np.average(np.abs(each) if metric is pbias else each, weights=[3, 1])
        )
        squares = {nse: 1 - value, kge: (1 - value) ** 2, kge2012: (1 - value) ** 2}
        assert residuals @ residuals == pytest.approx(squares.get(metric, value**2))
        assert len(residuals) == (
            2 if metric is pbias else seen.count().sum() + 4 * (metric in (kge, kge2012))
        )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("weight = 3", "weight = 2"),
        ("unit = 2", "unit = 3"),
        ("weight = 3", 'weight = 3\ntransform = "log"'),
        ("weight = 3", 'weight = 3\nalign = "mean"'),
        ("unit = 2 }", 'unit = 2 }, after = "Reach"'),
    ],
)
def test_each_key_that_changes_the_quantity_changes_its_meaning(load, old, new):
    text, seen = ONE.format(seen="", made="") + TWO, "D,A,B\n1,2,3\n2,3,4\n"
    assert meaning(load(text, seen=seen).own) != meaning(load(text.replace(old, new)).own)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ('metric = "nse"', "nse is maximized and rmse minimized"),
        ("weight = -1", r"series\[1\].weight: it cannot be negative"),
        ("wieght = 1", "did you mean 'weight'"),
    ],
)
def test_a_mistake_in_a_series_is_named(load, new, message):
    with pytest.raises(InputError, match=message):
        load(ONE.format(seen="", made="") + TWO.replace("weight = 3", new), seen="D,A,B\n1,2,3\n")


def test_observations_in_the_model_s_output(load, tmp_path):
    text = ONE.format(seen="", made="").replace(
        '"seen.csv", column = "Q"', '"made.csv", column = "O"'
    )
    objective, ending = load(text), load(text + "end = 3")
    (tmp_path / "made.csv").write_text("D,Q,O\n1,1,3\n2,5,\n3,2,4\n")
    assert objective.value() == ending.value() == 2
    (tmp_path / "made.csv").write_text("D,Q,O\n1,3,3\n2,5,\n")
    with pytest.raises(InputError, match="stops at 2, before the `end`"):
        ending.value()


def test_one_number_by_its_column(load, tmp_path):
    table = b"series,filename,NSE,RMSE,\nHYDROGRAPH[1],a.rvt,0.75,3,\nHYDROGRAPH[2],b.rvt,0.5,4,\n"
    last = load('column = "NSE"')
    assert (last.value(table), "the last is used" in last.notes[0]) == (0.5, True)
    assert load('column = "NSE"\noccurrence = "first"').value(table) == 0.75
    chosen = load(
        'file = "d.csv"\ncolumn = "RMSE"\nwhere = { filename = "a.rvt" }', d=table.decode()
    )
    assert chosen.value() == 3
    assert "line 2: HYDROGRAPH[1]" in chosen.own.explain(tmp_path, b"")[2]
    for broken in (b"nan", b"", b"failed", b"*****"):
        with pytest.raises(InputError, match="line 3"):
            load('column = "NSE"').value(table.replace(b"0.5,4", broken + b",x"))


def test_plot_shows_every_series(load, tmp_path):
    seen = pd.DataFrame({"A": DAILY[:60], "B": DAILY[:60]}).to_csv(index_label="D")
    text = ONE.format(seen="", made="") + TWO.replace("weight = 3", 'name = "Mill"')
    load(text, seen=seen, ready=two_gauges(0)[1])
    problem, picture = tmp_path / "p.toml", tmp_path / "p.svg"
    copying = problem.read_text().replace('"true"', '"cp", "ready.csv", "made.csv"')
    problem.write_text("budget = 2\n" + copying)
    assert not main(["run", str(problem), "--quiet"])
    assert not main(["plot", str(problem), "--output", str(picture)])
    assert "Mill: RMSE" in picture.read_text()
    assert "Q, unit = 2: RMSE" in picture.read_text()
