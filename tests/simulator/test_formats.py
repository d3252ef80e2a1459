"""NetCDF, JSON and Excel, as their own libraries write them."""

import json
import zipfile
from datetime import date, datetime, time

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest

from chaosplug._base.errors import InputError

DAYS = pd.date_range("2020-02-27", periods=5)
FLOW = pd.Series([1.5, 2.5, 3.5, 4.5, 5.5], DAYS)
DATES, VALUES = [f"{day:%Y-%m-%d}" for day in DAYS], FLOW.tolist()
OBSERVED = 'observed = { file = "seen.csv", column = "Q", date = "D" }'


def against(simulated, keys="", observed=OBSERVED):
    return f'metric = "sse"\n{keys}\n{observed}\nsimulated = {{ {simulated} }}\n'


@pytest.fixture
def netcdf(tmp_path):
    def write(flows=VALUES, times=None, format="NETCDF4", bounds=None, **clock):
        with netCDF4.Dataset(tmp_path / "out.nc", "w", format=format) as file:
            for name, size in {
                "time": None,
                "station": 2,
                "layer": 1,
                "letters": 6,
                "two": 2,
            }.items():
                file.createDimension(name, size)
            time = file.createVariable("time", "f8", ["time"])
            time.setncatts({"units": "days since 2020-02-27"} | clock)
            time[:] = np.arange(len(flows)) if times is None else times
            if bounds is not None:
                time.bounds = "edges"
                file.createVariable("edges", "f8", ["time", "two"])[:] = bounds
            names = np.array([b"Ford", b"Mill"], "S6").view("S1").reshape(2, 6)
            file.createVariable("name", "S1", ["station", "letters"])[:] = names
            file.createVariable("lat", "f4", ["station"])[:] = [52.1, 52.3]
            flow = file.createVariable("Q", "i2", ["time", "layer", "station"], fill_value=-1)
            flow.setncatts({"scale_factor": 0.5, "add_offset": 1.0})
            flow[:, 0, 0], flow[:, 0, 1] = np.full(len(flows), 9), np.ma.masked_equal(flows, 0)

    return write


MILL = 'file = "out.nc", variable = "Q", where = { station = "Mill" }'


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    "where", ['station = "Mill"', 'name = "MILL"', "lat = 52.3", "station = { position = 2 }"]
)
def test_one_station_of_a_packed_variable(load, netcdf, format, where):
    netcdf(format=format)
    assert load(against(MILL.replace('station = "Mill"', where)), seen=FLOW + 1).value() == 5


def test_stations_by_key_and_one_number(load, netcdf):
    netcdf()
    observed = OBSERVED.replace(" }", ', key = "site" }')
    tables = against('file = "out.nc", variable = "Q", key = "station"', observed=observed)
    assert load(tables, seen="site,D,Q\nMill,2020-02-28,3.5\nFord,2020-02-27,7\n").value() == 5
    assert load(MILL.replace(", ", "\n") + '\noccurrence = "first"').value() == 1.5


def test_netcdf_observations_have_gaps_where_they_are_filled(load, netcdf):
    netcdf([1.5, 0, 3.5, 4.5, 5.5])
    tables = against(
        'file = "made.csv", column = "Q", date = "D"', observed=f"observed = {{ {MILL} }}"
    )
    assert load(tables, made=FLOW + 1).value() == 4


def test_a_fill_value_fails_a_run_only_where_it_is_needed(load, netcdf):
    netcdf([1.5, 0, 3.5, 4.5, 5.5])
    assert load(against(MILL), seen=FLOW.drop(DAYS[1])).value() == 0
    with pytest.raises(InputError, match=r"record 2: 'fill value' marks no data.*2020-02-28"):
        load(against(MILL), seen=FLOW).value()


def test_calendars(load, netcdf):
    netcdf([1.5, 2.5, 4.5, 5.5], calendar="noleap")
    loaded = load(against(MILL), seen=FLOW)
    assert (loaded.value(), "such as 2020-02-29" in loaded.notes[0]) == (0, True)
    netcdf([1.5, 2.5, 3.5, 99, 4.5, 5.5], calendar="360_day")
    assert load(against(MILL)).value() == 0
    netcdf(np.arange(1, 91), units="days since 2019-01-01", calendar="360_day")
    monthly = "D,Q\n2019-01,15.5\n2019-02,45.5\n2019-03,75.5\n"
    assert load(against(MILL, 'align = "mean"'), seen=monthly).value() == 0
    netcdf(times=np.arange(5) * 24, units="hours since 2020-02-27 00:00:00 +10:00")
    assert load(against(MILL), seen=FLOW).value() == 0


def test_bounds_say_which_period_a_time_ends(load, netcdf):
    netcdf(times=np.arange(1, 6), bounds=np.c_[:5, 1:6])
    outcome = load(against(MILL), seen=FLOW).scored().outcome
    assert (outcome.value, len(outcome.residuals)) == (0, 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Q"', '"q"', "no variable 'q'; did you mean 'Q'"),
        ('"Q"', '"routed/Q"', "no variable 'routed/Q'"),
        ("Mill", "Mil", "no station = 'Mil'; did you mean 'Mill'"),
        ('station = "Mill"', "lat = 52.25", "the nearest is 52.3"),
        ('station = "Mill"', "", 'several values along .station.*name = "Ford"'),
        ("station =", "staton =", "no coordinate 'staton'; did you mean 'station'"),
        ("out.nc", "seen.csv", "cannot be read as NetCDF"),
    ],
)
def test_a_mistake_about_a_netcdf_file_is_named(load, netcdf, old, new, message):
    netcdf()
    with pytest.raises(InputError, match=message):
        load(against(MILL.replace(old, new)), seen=FLOW).value()


def test_a_netcdf_file_that_is_cut_short_fails_the_run(load, netcdf, tmp_path):
    netcdf(np.ones(500), format="NETCDF3_CLASSIC")
    (tmp_path / "out.nc").write_bytes((tmp_path / "out.nc").read_bytes()[:-2000])
    with pytest.raises(InputError, match="cut short"):
        load(against(MILL), seen=FLOW).value()


def test_a_netcdf_variable_over_the_limit_is_refused_unread(load, tmp_path):
    with netCDF4.Dataset(tmp_path / "out.nc", "w") as file:
        file.createDimension("step", 10**9)
        file.createVariable("Q", "f8", ["step"], compression="zlib")
    with pytest.raises(InputError, match="limit is 20,000,000 values"):
        load('file = "out.nc"\nvariable = "Q"').value()


RECORDS = [{"t": day, "out": {"Q": value}} for day, value in zip(DATES, VALUES, strict=True)]
TABLES = {
    "records": ({"runs": [RECORDS]}, 'path = "runs[0]", column = "out.Q", date = "t"'),
    "lists": ({"a.b": {"t": DATES, "Q": VALUES}}, 'path = "a.b", column = "Q", date = "t"'),
    "a list and another": ({"r": {"t": DATES, "Q": VALUES}}, 'path = "r.Q", date = "r.t"'),
    "rows": ([*zip(DATES, VALUES, strict=True)], "column = 2, date = 1"),
    "an object": ({"Q": dict(zip(DATES, VALUES, strict=True))}, 'path = "Q", column = 2, date = 1'),
    "some records": (
        [own | {"site": site} for site in "AB" for own in RECORDS],
        'column = "out.Q", date = "t", where = { site = "B" }',
    ),
    "pandas": (FLOW.to_frame("Q").to_json(date_format="iso"), 'column = "Q", date = 1'),
    "lines": ("\n".join(map(json.dumps, RECORDS)), 'column = "out.Q", date = "t"'),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", TABLES)
def test_a_series_in_json(load, tmp_path, form, encoding):
    content, keys = TABLES[form]
    text = content if isinstance(content, str) else json.dumps(content, indent=1)
    (tmp_path / "out.json").write_text(text, encoding)
    assert load(against(f'file = "out.json", {keys}'), seen=FLOW + 1).value() == 5


def test_one_number_in_json(load):
    assert (
        load('file = "o.json"\npath = "s.rmse"', o_json='{"s": {"rmse": 1.234, "x": nan}}').value()
        == 1.234
    )
    assert (
        load('path = "rmse"').value(b'[info] start\n{"rmse": 9}\n{"rmse": "2.5"}\n[1] "done"\n')
        == 2.5
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"s": {"rmse": null}}', "not a finite number"),
        ('{"s": {"rmse": NaN}}', "not a finite number"),
        ('{"s": {"rmse": true}}', "not a finite number"),
        ('{"s": {"RMSE": 1}}', "did you mean 'RMSE'"),
        ('{"s": {"rmse": {"a": 1, "b": 2}}}', "its names are a, b"),
        ('{"s": {"rmse": 1, "rmse": 2}}', "two values for 'rmse'"),
        ('{"s": {"rmse": 1', "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
    ],
    ids=lambda value: value[-20:],
)
def test_broken_json_fails_the_run(load, text, message):
    with pytest.raises(InputError, match=message):
        load('file = "o.json"\npath = "s.rmse"', o_json=text).value()


@pytest.fixture
def score_workbook(load, tmp_path):
    def score(rows, keys='date = "D"', change=None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.create_sheet("notes")
        if change:
            change(book)
        book.save(tmp_path / "seen.xlsx")
        observed = f'observed = {{ file = "seen.xlsx", column = "Q", {keys} }}'
        return load(
            against('file = "made.csv", column = "Q", date = "D"', observed=observed), made=FLOW + 1
        ).value()

    return score


ROWS = [("D", "Q"), *zip(DAYS.to_pydatetime(), VALUES, strict=True)]


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [
            ("Gauge 7, daily\nmeans",),
            (),
            *[(None, *row) for row in ROWS],
            (),
            (None, "Total", 17.5),
        ],
        [
            ROWS[0],
            (None, "m3/s"),
            *((f"{day:%d.%m.%Y}", f"{q}".replace(".", ",")) for day, q in ROWS[1:]),
        ],
        [*ROWS, (date(2020, 3, 3), "#N/A"), (date(2020, 3, 4), None)],
    ],
    ids=["plain", "with a title and a total", "typed as text", "with gaps"],
)
def test_a_workbook_of_observations(score_workbook, rows):
    assert score_workbook(rows) == 5


def test_a_date_and_a_time_in_a_workbook(score_workbook):
    rows = [("D", "T", "Q"), *((day.date(), time(9), q) for day, q in ROWS[1:])]
    assert score_workbook(rows, 'date = ["D", "T"]') == 5


def test_merged_cells_and_text_among_real_numbers_and_dates(score_workbook):
    rows = [(*ROWS[0], "site"), (*ROWS[1], "Mill"), *ROWS[2:5], ("02/03/2020", "5,500")]
    keys = 'date = "D", where = { site = "Mill" }, decimal = ",", date_format = "%d/%m/%Y"'
    assert score_workbook(rows, keys, lambda book: book.active.merge_cells("C2:C6")) == 5
    with pytest.raises(InputError, match="empty 'site' under those with site = 'Mill'"):
        score_workbook(rows, keys)


def test_what_a_workbook_leaves_open_is_refused(score_workbook):
    def fill(book):
        book["notes"].append(["read me"])

    assert score_workbook(ROWS, 'date = "D", sheet = "sheet"', fill) == 5
    with pytest.raises(InputError, match="has the sheets Sheet, notes; say which"):
        score_workbook(ROWS, change=fill)
    with pytest.raises(InputError, match="row 7: a formula has no saved result"):
        score_workbook([*ROWS, (datetime(2020, 3, 3), "=B2*2")])


def test_a_workbook_that_unpacks_past_the_limit_is_refused(load, tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "seen.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        for _ in range(257):
            sheet.write(bytes(2**20))
    with pytest.raises(InputError, match="unpacks to 257 MB, and the limit is 256 MB"):
        load(
            against(
                'file = "made.csv", column = 1',
                observed='observed = { file = "seen.xlsx", column = 1 }',
            )
        )
