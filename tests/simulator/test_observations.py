"""Keys, errors, replicates, detection limits, validation, and the ends of steps."""

import numpy as np
import pandas as pd
import pytest

from chaosplug._base.errors import InputError
from chaosplug.simulator import nse
from chaosplug.simulator.problem.meaning import meaning
from chaosplug.simulator.scoring.diagnosis import explain

DAYS = pd.date_range("2019-01-01", periods=40)
RNG = np.random.default_rng(0)
HEADS = pd.DataFrame(RNG.normal(50, 3, (40, 30)), DAYS, [f"W{n}" for n in range(30)]).round(3)
LONG = (
    HEADS.rename_axis("D").melt(ignore_index=False, var_name="well", value_name="Q").reset_index()
)
SEEN = LONG.sample(300, random_state=0).assign(error=RNG.uniform(0.5, 2, 300).round(2))
SEEN["Q"] = (SEEN.Q + SEEN.error * 2).round(3)
FLOW = pd.Series(RNG.gamma(2, 5, 40).round(3), DAYS)


def objective(metric="sse", seen="", made="", keys="", column='column = "Q", date = "D"'):
    def table(file, own):
        return "{ " + ", ".join(filter(None, [f'file = "{file}.csv"', column, own])) + " }"

    tables = f"observed = {table('seen', seen)}\nsimulated = {table('made', made)}"
    return f'metric = "{metric}"\n{keys}\n{tables}\n'


def text(frame):
    return frame.to_csv(index=False)


BY_WELL = 'column = "Q", key = "well"'
WIDE = HEADS.to_csv(index_label="D")
SIMULATED = {
    "long, by day": (text(LONG.sort_values("D")), BY_WELL),
    "long, in other letters": (text(LONG).replace("W", "w"), BY_WELL),
    "wide": (WIDE, ""),
    "in feet": ((HEADS / 0.3048).to_csv(index_label="D"), "factor = 0.3048"),
    "only the observed times": (text(LONG.loc[SEEN.index]), BY_WELL),
}


@pytest.mark.parametrize("form", SIMULATED)
def test_wells_are_matched_by_name_and_weighted_by_their_errors(load, form):
    made, keys = SIMULATED[form]
    tables = objective(seen=f'{BY_WELL}, sigma = "error"', made=keys, column='date = "D"')
    outcome = load(tables, seen=text(SEEN), made=made).scored().outcome
    assert outcome.value == pytest.approx(4 * 300)
    assert outcome.residuals == pytest.approx(np.full(300, -2))


@pytest.mark.parametrize(("keys", "wells"), [("", 30), ('keys = ["W3", "W4"]', 2)])
def test_wide_observations(load, keys, wells):
    seen = (HEADS + 1).mask(np.eye(40, 30, dtype=bool)).assign(remark="ok").to_csv(index_label="D")
    for made, own in (SIMULATED["wide"], SIMULATED["long, by day"]):
        tables = objective(seen=keys, made=own, column='date = "D"')
        assert load(tables, seen=seen, made=made).value() == pytest.approx(39 * wells)


def test_keys_alone_and_keys_of_two_columns(load):
    files = {
        "seen": "id,layer,Q\n007,1,1\n7,2,5\n7,2,6\n",
        "made": "layer,id,Q\n2,7.0,3\n1,7.0,2\n1,8,0\n",
    }
    assert load(objective(column='column = "Q", key = ["id", "layer"]'), **files).value() == 14


def test_monthly_means_of_each_well(load):
    seen = HEADS[:31].resample("MS").mean().to_csv(index_label="D", date_format="%Y-%m")
    tables = objective(keys='align = "mean"', column='date = "D"')
    assert load(tables, seen=seen, made=WIDE).value() == pytest.approx(0)
    days = pd.date_range("2019-01-01", "2019-04-30")
    made = pd.DataFrame({"7": days.day, "008": days.day}, days).to_csv(index_label="D")
    seen = "well,D,Q\n07,2019-01-01,16\n07,2019-02-01,14.5\n8,2019-01-01,16\n8,2019-04-01,15.5\n"
    tables = objective(seen=BY_WELL, keys='align = "mean"', column='date = "D"')
    assert load(tables, seen=seen, made=made).value() == 0


def test_the_warm_up_ends_at_one_time_for_all_keys(load):
    made = "well,D,Q\n" + "A,1,0\nA,2,0\nA,3,0\nA,4,0\nB,2,0\nB,3,0\nB,4,0\n"
    tables = objective(seen='key = "well"', made='key = "well"', keys="warmup = 2")
    assert load(tables, seen=made.replace(",0", ",1"), made=made).value() == 4
    with pytest.raises(InputError, match="line 3: its key is empty"):
        load(tables, seen=made.replace("A,2", ",2"))


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (LONG[LONG.well != "W7"], "no row for W7, which seen.csv has"),
        (LONG.drop(SEEN.sort_values("D").index[150]), r"no row for W\d+ at 2019-01-2"),
        (LONG[(LONG.well != "W7") | (LONG.D > "2019-01-20")], "no row for W7 at"),
        (pd.concat([LONG, LONG[:1].assign(Q=0)]), "different values for W0 at 2019-01-01"),
    ],
    ids=["a well", "a row", "a well's start", "a row twice"],
)
def test_a_run_that_lacks_an_observation_fails(load, made, message):
    with pytest.raises(InputError, match=message):
        load(
            objective(seen='key = "well"', made='key = "well"'), seen=text(SEEN), made=text(made)
        ).value()


@pytest.mark.parametrize(
    "code", ["-1e30", "3e30", "9.96921e36", "-999", "-9999.0", "-32768", "1e10", "-888.88"]
)
@pytest.mark.parametrize("keys", ["", 'align = "interpolate"', 'align = "mean"'])
def test_a_no_data_code_fails_a_run_only_where_it_is_needed(load, code, keys):
    made = f"D,Q\n1,1\n2,{code}\n3,3\n4,4\n5,5\n"
    tables = objective(keys=keys, seen="step = 1")
    assert load(tables, seen="D,Q\n1,1\n3,3\n4,5\n", made=made).value() == 1
    with pytest.raises(InputError, match=r"line 3: .* marks no data, so there is no value for 2"):
        load(tables, seen="D,Q\n1,1\n2,2\n3,3\n").value()


def test_large_values_that_are_no_codes(load):
    assert (
        load(objective(), seen="D,Q\n1,2e22\n2,1e22\n", made="D,Q\n1,2e22\n2,1e22\n").value() == 0
    )
    assert load(objective(), seen="D,Q\n1,998\n2,1200\n", made="D,Q\n1,999\n2,1200\n").value() == 1
    stated = load(objective(made="missing = []"), seen="D,Q\n1,1\n2,2\n", made="D,Q\n1,-999\n2,2\n")
    assert stated.value() == 1e6


PAIR = {"seen": "D,Q,e\n1,10,1\n2,20,4\n", "made": "D,Q\n1,12\n2,24\n"}


@pytest.mark.parametrize(
    ("metric", "sigma", "value"),
    [
        ("sse", "", 20),
        ("sse", "sigma = 2", 5),
        ("sse", 'sigma = "e"', 5),
        ("sse", "sigma = { column = 3 }", 5),
        ("sse", 'sigma = "10%"', 8),
        ("sse", "sigma = { share = 0.1, at_least = 2 }", 5),
        ("sse", 'sigma = "e", factor = 2', 16 + 4),
        ("rmse", 'sigma = "10%"', 2),
    ],
)
def test_sigma(load, metric, sigma, value):
    assert load(objective(metric, sigma), **PAIR).value() == pytest.approx(value)


def test_sse_over_several_series_is_the_weighted_sum(load):
    series = "[[objective.series]]\nweight = 3\n[[objective.series]]\nobserved = { sigma = 2 }\n"
    outcome, scores = load(objective() + series, **PAIR).scored()
    assert outcome.value == pytest.approx(65) == outcome.residuals @ outcome.residuals
    assert [(own["name"], own["value"]) for own in scores["series"]] == [("Q", 20), ("Q (2)", 5)]


@pytest.mark.parametrize(
    ("seen", "keys", "count", "value"),
    [
        ("D,Q\n1,10\n2,20\n1,11\n2,20\n", "", 4, 4 + 1 + 16 + 16),
        ("D,Q\n1,10\n2,20\n2,20\n", "", 2, 20),
        ("D,Q\n1,10\n2,20\n2,20\n", "replicates = true", 3, 36),
        ("D,depth,Q\n1,1,10\n1,2,11\n", "replicates = true", 2, 5),
        ("D,Q\n1,<15\n2,<21\n", "", 2, 9),
        ("D Q\n1 < 15\n2 20\n", "", 2, 16),
        ("D;Q\n1;ND<11,5\n2;>20,5\n", "", 2, 0.25),
        ("D,Q\n1,<11\n2,20\n", 'missing = ["<11"]', 1, 16),
        ("D,Q\n1,<15\n1,15\n", "", 2, 9),
        ("D,r,Q\n1,U,15\n2,E,20\n", 'qualifier = "r"', 2, 16),
        ("D,r,Q\n1,<,15\n2,,20\n", 'qualifier = "r"', 2, 16),
    ],
)
def test_replicates_and_detection_limits(load, seen, keys, count, value):
    outcome = load(objective(seen=keys), seen=seen, made=PAIR["made"]).scored().outcome
    assert (len(outcome.residuals), outcome.value) == (count, pytest.approx(value))


@pytest.mark.parametrize(
    ("keys", "fitted", "checked"),
    [
        ("validation = { start = 2019-02-01 }", slice(31), slice(31, 40)),
        ("validation = { end = 2019-01-10 }\nwarmup = 3", slice(10, 40), slice(3, 10)),
        ("validation = { start = 2019-02-01 }\nend = 2019-01-20", slice(20), slice(31, 40)),
        ("validation = { start = 2019-02-01 }\nend = 2019-02-05", slice(31), slice(31, 36)),
        ("validation = { start = 2019-01-06, end = 2019-02-04 }", np.r_[:5, 35:40], slice(5, 35)),
    ],
)
def test_the_validation_period_is_scored_apart(load, keys, fitted, checked):
    made = FLOW * 0.8 + 1
    outcome, scores = load(objective("nse", keys=keys), seen=FLOW, made=made).scored()
    expected = [nse(FLOW.iloc[rows], made.iloc[rows]) for rows in (fitted, checked)]
    assert [outcome.value, scores["validation"]] == pytest.approx(expected)
    assert len(outcome.residuals) == len(FLOW.iloc[fitted])


def test_wells_can_be_held_out(load):
    tables = objective(
        seen=f'{BY_WELL}, sigma = "error"',
        keys='validation = { keys = ["w3"] }',
        column='date = "D"',
    )
    outcome, scores = load(tables, seen=text(SEEN), made=WIDE).scored()
    held = (SEEN.well == "W3").sum()
    assert [outcome.value, scores["validation"]] == pytest.approx([4 * (300 - held), 4 * held])


def test_a_validation_score_that_is_undefined_fails_no_run(load):
    tables = objective(keys='transform = "log"\nvalidation = { start = 2 }')
    outcome, scores = load(tables, seen=PAIR["seen"], made="D,Q\n1,10\n2,-1\n").scored()
    assert (outcome.value, scores["validation"]) == (0, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"metric": "nse", "seen": "sigma = 2"}, "nse has no use for it"),
        ({"seen": "sigma = 0"}, "must be above 0"),
        ({"seen": 'sigma = "z"'}, "line 2: '10' has no sigma"),
        ({"seen": 'sigma = "5%"', "keys": 'transform = "log"'}, "transformed units"),
        ({"seen": 'key = "e"'}, "simulated.key: give both series a key"),
        ({"made": "factor = 0"}, "cannot be 0"),
        ({"made": 'sum = ["a"]'}, "cannot be combined with column"),
        ({"keys": "validation = { start = 9 }"}, "no observation falls in it"),
        ({"keys": "validation = { start = 0 }"}, "leaves no observations for the objective"),
        ({"keys": "validation = { start = 2019-01-01 }"}, "validation.start: .*plain numbers"),
        ({"keys": "validation = { from = 1 }"}, "validation.from: unknown key"),
    ],
    ids=str,
)
def test_a_mistake_is_named(load, arguments, message):
    with pytest.raises(InputError, match=message):
        load(objective(**arguments), seen="D,Q,e,z\n1,10,1,\n2,20,4,1\n")


@pytest.mark.parametrize(
    "arguments",
    [{"seen": "sigma = 2"}, {"made": "factor = 2"}, {"keys": "validation = { start = 2 }"}],
    ids=str,
)
def test_each_changes_the_objective_s_meaning(load, arguments):
    assert meaning(load(objective(), **PAIR).own) != meaning(load(objective(**arguments)).own)


def elapsed(values, days):
    return "D,Q\n" + "".join(f"{day},{value}\n" for day, value in zip(days, values, strict=True))


SINCE = 'date_format = "days since 2019-01-01"'
MONTH_ENDS = pd.Series(FLOW.values[:12], pd.date_range("2019-01-31", periods=12, freq="ME"))
MONTHLY = elapsed(MONTH_ENDS, MONTH_ENDS.index.day_of_year)
WEEKLY = elapsed(FLOW[:5], range(7, 36, 7))
ENDS = {
    "days": (FLOW[:39], elapsed(FLOW, range(1, 41))),
    "days from later on": (FLOW[9:39], elapsed(FLOW, range(1, 41))),
    "months by their last days": (MONTH_ENDS, MONTHLY),
    "months by their first": (
        MONTH_ENDS.set_axis(MONTH_ENDS.index - pd.offsets.MonthBegin()),
        MONTHLY,
    ),
    "months after a steady day": (
        MONTH_ENDS[1:],
        elapsed([0, *MONTH_ENDS], [0, *MONTH_ENDS.index.day_of_year]),
    ),
    "weeks by their last days": (FLOW[:5].set_axis(DAYS[6:35:7]), WEEKLY),
    "weeks by their first": (FLOW[:5].set_axis(DAYS[:29:7]), WEEKLY),
}


@pytest.mark.parametrize("name", ENDS)
def test_a_time_at_the_end_of_a_step_is_not_taken_for_its_start(load, name):
    seen, made = ENDS[name]
    with pytest.raises(InputError, match='stamp = "end"'):
        load(objective(made=SINCE), seen=seen, made=made).value()
    stated = load(objective(made=f'{SINCE}, stamp = "end"')).scored().outcome
    assert (stated.value, len(stated.residuals)) == (0, len(seen))


def test_times_that_are_plainly_starts_need_no_stamp(load):
    rough = FLOW + 5
    noon = elapsed(rough, np.arange(40) + 0.5)
    assert load(objective(made=SINCE), seen=FLOW, made=noon).value() == pytest.approx(1000)
    assert load(
        objective(made=SINCE), seen=FLOW, made=elapsed(rough, range(40))
    ).value() == pytest.approx(1000)
    from_one = objective(made='date_format = "days since 2018-12-31"')
    assert load(
        from_one, seen=FLOW[9:], made=elapsed(rough, range(1, 41))
    ).value() == pytest.approx(775)
    assert (
        load(objective(made=SINCE), seen=FLOW[9:39], made=elapsed(FLOW[1:], range(1, 40))).value()
        == 0
    )


def diagnosis(loaded):
    notes = []
    lines = [line for _, own in explain(loaded.own, loaded.folder, notes) for line in own]
    return "\n".join(lines), " ".join(notes)


@pytest.mark.parametrize(
    ("made", "note"),
    [
        (FLOW.shift(1).bfill() + 3, "shifted one step earlier"),
        (FLOW.shift(-1).ffill() * 1.1, "shifted one step later"),
        (FLOW * 35.3, r"factor = 0.02833 (0.0283168 is cubic feet to cubic metres)"),
        (FLOW / 1000, "factor = 1000 "),
        (FLOW + 273.15, "add = -273.15"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_check_notices_a_shift_or_a_unit(load, made, note):
    assert note in diagnosis(load(objective(), seen=FLOW, made=made))[1]


def test_check_shows_the_pairs_and_is_quiet_about_an_ordinary_misfit(load):
    made = FLOW * 1.5
    made.iloc[4] = 200
    lines, notes = diagnosis(load(objective("pbias"), seen=FLOW[1:], made=made))
    assert (
        f"first 2019-01-02: observed {FLOW.iloc[1]:g} (line 2), simulated {made.iloc[1]:g} (line 3)"
        in lines
    )
    assert "last  2019-02-09" in lines
    assert "simulated 200 (line 6)\n      | 2019-01-05,200.0" in lines
    assert ("(PBIAS +" in lines, notes) == (True, "")


def test_efficiencies_are_not_minimised_nor_kge_taken_of_logarithms_in_silence(load):
    assert (
        "KGE of logarithms" in load(objective("kge", keys='transform = "log"'), seen=FLOW).notes[0]
    )
    for keys, printed in [
        ('column = "NSE"', b"NSE\n0.5\n"),
        ("", b"KGE = 0.5"),
        (r"pattern = '\bNSElog\s*(\S+)'", b"NSElog 0.5"),
        ("column = 2", b"id,NSE\n7,0.5\n"),
        ('path = "a.r2"', b'{"a": {"r2": 0.5}}'),
    ]:
        loaded = load(keys)
        assert (loaded.value(printed), "direction" in loaded.notes[0]) == (0.5, True)
    loaded = load(r"pattern = 'RMSE (\S+)'")
    assert (loaded.value(b"NSE 0.9 RMSE 0.5"), loaded.notes) == (0.5, [])
    with pytest.raises(InputError, match="marks no data"):
        loaded.value(b"RMSE -1e30")
