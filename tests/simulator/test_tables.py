"""Tables as real tools write them. Each holds the same flows on the same days."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.reader import read_series
from chaosplug.simulator.outputs.source import Filter, Source
from chaosplug.simulator.outputs.text import bulk
from chaosplug.simulator.outputs.text.numbers import to_number
from chaosplug.simulator.outputs.text.shapes import as_cells, to_numbers
from chaosplug.simulator.series.gaps import suspected_code

FLOWS = [3 + (7 * day % 11) * 0.625 for day in range(20)]
DAYS = [datetime(2019, 5, 1) + timedelta(day) for day in range(20)]
FRAME = pd.DataFrame({"date": DAYS, "P": 0.5, "Q": FLOWS})
UNIT = (Filter("unit", ranges=((2, 2),)),)


def table(head, row, foot="", flag=""):
    """`row` is a format of the day d, flow q, count n and flag f, which every third row has."""
    rows = (
        row.format(d=d, q=q, n=n, f=flag * (n % 3 == 0))
        for n, (d, q) in enumerate(zip(DAYS, FLOWS, strict=True), 1)
    )
    return head + "".join(f"{row}\n" for row in rows) + foot


@pytest.fixture(params=["in bulk", "line by line"])
def read(request, tmp_path, monkeypatch):
    if request.param == "line by line":
        monkeypatch.setattr(bulk.Cutter, "cut", lambda self, block: None)

    def read(text, column="Q", date=("date",), **options):
        (tmp_path / "out.txt").write_text(text, "utf-8")
        source = Source("out.txt", column, date, role="observed", **options)
        return read_series(tmp_path / "out.txt", source)

    return read


SWMM_HEAD = """  ------------------------------------------
                             Flow  Velocity
  Date        Time            CMS     m/sec
  ------------------------------------------
"""
SWMM_ROW = "   {d:%m/%d/%Y %H:%M:%S} {q:10.3f}     0.500"
SWMM = table(SWMM_HEAD, SWMM_ROW)
REPORT = "  Most unstable\n  Link P2 (3)\n" + "  Summary\n  A1 40.00 0.00 21.00\n" * 9
for name, row in (("P20", "{n:10.3f}"), ("P2", "{q:10.3f}"), ("P3", "{n:10.3f}")):
    REPORT += table(f"\n  <<< Link {name} >>>\n{SWMM_HEAD}", SWMM_ROW.replace("{q:10.3f}", row))
SWAT = table(
    "1\n    SWAT Jan 01 2000    VER 2012/Rev 000          0/ 0/   0      0: 0: 0\n\n"
    "    1/1/2000 12:00:00 AM some interface AV\n\n"
    "       RCH      GIS   MON     AREAkm2 FLOW_OUTcmsSEDCONCmg/kg\n",
    "REACH    1        0 {n:5}  0.1000E+02  0.1000E+01  0.2000E+00\n"
    "REACH    2        0 {n:5}  0.1000E+02  {q:10.4E}  0.2000E+00",
)
ISO = "{d:%Y-%m-%d}"

LAYOUTS = {
    "SWMM by number": (SWMM, 3, (1, 2)),
    "SWMM by names on two lines": (SWMM + "\n  Total time: 1 sec\n", "Flow", ("Date", "Time")),
    "SWMM by unit": (SWMM, "CMS", ("Date", "Time")),
    "SWMM from the right": (SWMM, -2, (1,)),
    "a block of a report": (REPORT, 3, (1, 2), {"after": ("Link P2",)}),
    "a block by name": (REPORT, "Flow", ("Date", "Time"), {"after": ("Link  P2",)}),
    "an undated block": (REPORT, -2, (), {"after": ("Summary", "Link P2")}),
    "blocks under comments": (
        table("# well 1\n", "{n} {q}") + table("# well 2\n", "{n} 1.5"),
        *(2, (), {"after": ("well 1",)}),
    ),
    "a block under the file's header": (
        table("date,Q\n", ISO + ",1") + table("second pass\n", ISO + ",{q}"),
        *("Q", ("date",), {"after": ("second pass",)}),
    ),
    "LAMMPS": (
        table("units 3\nStep Temp Press\n", "{n} {q} 2.5", "Loop time of 0.5 on 1 procs\n1 2 3\n"),
        *("Temp", (), {"after": ("Step Temp",)}),
    ),
    "date and time as one column": (SWMM, 2, (1,)),
    "the last column after a time": (table("", ISO + " 00:00 0.5 {q}"), 4, (1,)),
    "one heading for date and time": (table("time P Q\n", ISO + " 00:00 0.5 {q}"), 3, (1,)),
    "a time with AM": (table("", "{d:%m/%d/%Y %I:%M %p} {q} 0.5"), 3, (1, 2)),
    "a time after the date's parts": (table("", "{d:%Y %m %d %H:%M} {q} 0.5"), 4, (1, 2, 3)),
    "a time, and an empty flag column": (
        table("date P Q flag\n", ISO + " 00:00 0.5 {q} {f}", flag="E"),
    ),
    "SWAT by number": (SWAT, 6, (), {"where": (Filter(2, ranges=((2, 2),)),)}),
    "SWAT by name": (SWAT, "FLOW_OUTcms", (), {"where": (Filter("RCH", ranges=((2, 2),)),)}),
    "SWAT+": (
        table(
            " basin  SWAT+ Rev 2019.59\n  jday  mon  day    yr  unit  name  flo_out\n    m^3/s\n",
            "{d:%j %m %d %Y} 1 cha01 0.5\n{d:%j %m %d %Y} 2 cha02 {q:.4E}",
        ),
        *("flo_out", ("yr", "jday"), {"where": UNIT}),
    ),
    "rows by a word": (
        table("site,date,Q\n", f'"Mu\u0308hle, A",{ISO},{{q}}\nMill,{ISO},1'),
        *("Q", ("date",), {"where": (Filter("site", ("Mühle, A",)),)}),
    ),
    "Raven": (
        table("time,date,hour,precip [mm/day],Q [m3/s]\n", "{n}," + ISO + ",00:00:00.00,---,{q},"),
        *("Q [m3/s]", ("date", "hour")),
    ),
    "Raven's observations": (
        table(":ObservationData HYDROGRAPH 1\n2019-05-01 00:00:00 1.0 20\n", " {q}", ":End\n"),
        *(1, ()),
    ),
    "USGS": (
        table(
            "# Discharge 00060\nagency_cd\tsite_no\tdatetime\t1_00060\t1_00060_cd\n"
            "5s\t15s\t20d\t14n\t10s\n",
            "USGS\t01013500\t" + ISO + "\t{q}\tA{f}",
            flag=":e",
        ),
        *("1_00060", ("datetime",)),
    ),
    "GRDC": (table("# DATA\nYYYY-MM-DD;hh:mm; Q\n", ISO + ";--:--;{q:11.3f}"), "Q", (1,)),
    "three decimals after commas": (table("date;Q\n", ISO + ";{q:.3f}").replace(".", ","),),
    "MODFLOW 6": (
        table("time,H1\n", "{n:.12f},{q:.16G}"),
        *("H1", ("time",), {"date_format": "days since 2019-04-30"}),
    ),
    "MODFLOW's gauge": (table('"GAGE No. 1: K,I,J = 1, 3, 4"\n', " {n:.7E}  9.5  {q:.7E}"), 3, ()),
    "ngspice's pages": (
        table(
            "Index   time    v(out)\n--------\n", "{n}\t{n:e}\t{q:e}\t", "\nTotal time = 0.1\n"
        ).replace("\n9\t", "\n\f\nIndex   time    v(out)\n--------\n9\t"),
        *("v(out)", ()),
    ),
    "HEC-DSS": (table("date,Q\n", "{d:%d%b%Y  %H:%M},{q}"),),
    "R's write.table": (table('"date" "P" "Q"\n', '"{n}" ' + ISO + " 0.5 {q}"),),
    "R with times": (table('"date" "Q" "P"\n', '"{n}" ' + ISO + " 00:00:00 {q} 0.5"),),
    "R with tabs, unquoted": (table("date\tQ\tP\n", "{n}\t" + ISO + "\t{q}\t0.5"),),
    "R with commas": (table('"date","Q"\n', '"{n}",' + ISO + ",{q}"),),
    "R's vector": (table('"Q"\n', '"{n}" {q}'), "Q", ()),
    "R unquoted and undated": (table("Q P\n", "{n} {q} 0.5"), "Q", ()),
    "R with dates for names": (table('"Q" "P"\n', f'"{ISO}" {{q}} 0.5'), "Q", (1,)),
    "R's write.csv": (table('"","date","Q"\n', '"{n}","' + ISO + '",{q}'),),
    "pandas' unnamed series": (pd.Series(FLOWS, DAYS).to_csv(), 2, (1,)),
    "pandas' undated series": (pd.Series(FLOWS).to_csv(), 2, ()),
    "pandas' unnamed frame": (
        pd.DataFrame(zip(DAYS, FLOWS, strict=True)).to_csv(index=False),
        2,
        (1,),
    ),
    "to_string": (FRAME.to_string(),),
    "to_string with text": (FRAME.assign(note="a b").to_string(),),
    "MODFLOW's quoted header": (table(' "DATA:  Time  Stage  Flow"\n', " {n} 9.5 {q}"), "Flow", ()),
    "packed dates as floats": (
        table("date,Q\n", "{d:%Y%m%d}.0,{q}"),
        "Q",
        ("date",),
        {"date_format": "%Y%m%d"},
    ),
    "a title with two dates": (table("2019-05-01 to 2019-05-20\n", ISO + " {q}"), 2, (1,)),
    "to_string by number": (FRAME.to_string(), 4, (2,)),
    "to_string with no index": (FRAME.to_string(index=False),),
    "to_string with a named index": (FRAME.set_index("date").to_string(),),
    "to_string of one column": (FRAME[["Q"]].to_string(), "Q", ()),
    "to_string with a blank in a name": (
        FRAME[["Q", "P"]].rename(columns={"P": "P max"}).to_string(),
        "Q",
        (),
    ),
    "to_string of a series": (repr(pd.Series(FLOWS, pd.date_range(DAYS[0], periods=20))), 2, (1,)),
    "to_string of an unnamed frame": (pd.DataFrame({0: FLOWS, 1: 0.5}).to_string(), 2, ()),
    "numpy.savetxt": (
        table("", "{d.year:.18e} {d.month:.18e} {d.day:.18e} {q:.18e}"),
        4,
        (1, 2, 3),
    ),
    "day, month and year": (table("", "{d.day}.0 {d.month}.0 {d.year}.0 {q}"), 4, (1, 2, 3)),
    "parts under their headings": (
        table("mon,day,yr,Q\n", "{d:%m,%d,%y},{q}"),
        "Q",
        ("mon", "day", "yr"),
    ),
    "MODFLOW's observations": (
        table(
            '"SIMULATED EQUIVALENT"   "OBSERVED VALUE"    "OBSERVATION NAME"\n',
            "  {q}   1.5   W{n}",
        ),
        *("SIMULATED EQUIVALENT", ()),
    ),
    "year, day and hour": (table("", "{d:%Y,%j},0,{q}"), 4, (1, 2, 3)),
    "year and day in one cell": (table("", "{d:%Y-%j} {q}"), 2, (1,)),
    "a date and an hour": (table("", ISO + " 0 {q}"), 3, (1, 2)),
    "a month's name between blanks": (table("", "{d.day} {d:%b %Y} {q}"), 4, (1, 2, 3)),
    "units in the headings": (table("date P (mm) Q (m3/s) T (C)\n", ISO + " 0.5 {q} 7"),),
    "a count above the rows": (table("20\n", "{n} {q}"), 2, ()),
    "sizes above the rows": (table("20 3\n", "{n} {q} 0.5"), 2, ()),
    "a title with a number": (table("Gauge 4711\n", ISO + " {q}"), 2, ()),
    "a title with a date": (table("2024-01-02 17\nday flow\n", ISO + " {q}"), 2, (1,)),
    "a title of numbers": (table("4711,52.5\n", ISO + ",{q}"), 2, (1,)),
    "a footer with a number": (table("", "{n} {q}", "Peak 9.25\n"), 2, ()),
    "a footer that counts": (table("", ISO + " 0.5 {q}", "20 rows written\n"), 3, (1,)),
    "a flag under its heading": (table("date Q flag\n", ISO + " {q} {f}", flag="E"),),
    "a flag with no heading": (table("date Q\n", ISO + " {q} {f}", flag="estimated"),),
    "a flag on every row": (table("step Q\n", "{n} {q} A"), "Q", ()),
    "a flag between commas": (table("date,Q\n", ISO + ",{q}{f}", flag=",E"),),
    "a flag in the middle": (table("date P f Q\n", ISO + " 0.5 {f} {q}", flag="T"),),
    "a flag in the middle, unheaded": (table("", ISO + " 0.5 {f} {q}", flag="*"), 3, (1,)),
    "a numeric flag": (table("date Q quality\n", ISO + " {q} {f}", flag="2"),),
    "a flag on a lone column": (table("Q\n", "{q} {f}", flag="E"), "Q", ()),
    "a blank in fixed columns": (
        table("      date     P      Q\n", ISO + " {f:>5} {q:6.3f}", flag="0.5"),
    ),
    "numbers that run together": (
        table("", "{n:3}{q:8.3f}  -1.500").replace("  -1.500\n", "-100.500\n", 1),
        *(2, ()),
    ),
    "comments after blanks": (table("date Q\n", ISO + " {q}{f}", flag="  # 2 gauges, 1 read"),),
    "comments after commas": (table("date,Q\n", ISO + ",{q}{f}", flag=" # iced"),),
    "comments on every row": (table("", ISO + " {q} ! step {n}, done"), 2, (1,)),
    "comments after slashes": (table("date;Q\n", ISO + ";{q}{f}", flag=" // 2"),),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_tool_s_table_reads_like_a_clean_one(read, name):
    text, *columns = LAYOUTS[name]
    options = columns.pop() if len(columns) == 3 else {}
    for _ in ("surveyed", "remembered"):
        series = read(text, *columns, **options)
        assert series.values.tolist() == FLOWS
        assert series.moments == (DAYS if series.timeline else [])


@pytest.mark.parametrize("index", ["numbers", "dates", None])
def test_to_string_keeps_a_date_with_its_time(read, index):
    frame = FRAME.assign(date=pd.date_range(DAYS[0], periods=20, freq="h"))
    text = (frame.set_index("date") if index == "dates" else frame).to_string(index=bool(index))
    assert (read(text).values.tolist(), read(text).moments) == (FLOWS, list(frame.date))


def test_whole_numbers_between_commas(read):
    assert read("1,5\n2,7\n3,6\n", 2, (1,)).values.tolist() == [5, 7, 6]
    assert read("1 5,5\n2 7,5\n", 2, (1,)).values.tolist() == [5.5, 7.5]
    assert read("t,Q\n1,5\n2,7\n", 1, ()).values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("cells", "layout", "first", "step"),
    [
        (("43586", "43586.041667"), "excel", DAYS[0], 3600),
        (("737546", "7.375465e+05"), "matlab", DAYS[0], 43200),
        (("1556668800", "1556668860"), "unix", DAYS[0], 60),
        (("2019.0", "2019.2"), "decimal year", datetime(2019, 1, 1), 73 * 86400),
        (("23:30:00", "100:00:00"), None, 84600, 275400),
        (("0 days 23:30:00", "1 days 00:00:00.5"), None, 84600, 1800.5),
        (("0:30", "1:00"), "hours since 2019-04-30 23:30", DAYS[0], 1800),
        (("30/04/2019 24:00", "01/05/2019 01:00"), "%d/%m/%Y %H:%M", DAYS[0], 3600),
        (("2019 W17 3", "2019 W17 4"), "%Y W%W %w", DAYS[0], 86400),
        (("2019\u5e745\u67081\u65e5", "2019\u5e745\u67082\u65e5"), None, DAYS[0], 86400),
        ((" 12/31  24:00:00", " 01/01  01:00:00"), None, datetime(2002, 1, 1), 3600),
    ],
)
def test_other_ways_to_tell_the_time(read, cells, layout, first, step):
    series = read("date,Q\n{},1\n{},2\n".format(*cells), date_format=layout)
    assert (series.moments[0], np.diff(series.timeline.times)[0]) == (first, step)


@pytest.mark.parametrize(
    ("text", "columns", "options", "message"),
    [
        (SWMM, (3, (1,)), {}, "two readings"),
        (SWMM, (3, (1,)), {"date_format": "%m/%d/%Y %H:%M:%S"}, "two readings"),
        (SWMM, (3, ()), {}, "as '.*' or as '0.500'.*column = -2 or -1"),
        (REPORT, (3, (1, 2)), {}, "different values.*several blocks.*`after`"),
        (REPORT, (3, (1, 2)), {"after": ("Link",)}, "different values.*several blocks"),
        (REPORT, ("Flow", ()), {"after": ("Link",)}, "a table follows 'Link' in each of lines"),
        (REPORT, (3, (1, 2)), {"after": ("Link P4",)}, "no line with 'Link P4'"),
        ("date unit Q\n1 1 1\n1 3 2\n", (), {}, "lines 2 and 3 give different values.*`where`"),
        ("date unit Q\n1 1 1\n1 3 2\n", (), {"where": UNIT}, "no row with unit = 2; it has 1, 3"),
        ("date,Q\n1,1,5\n2,2,5\n", (), {}, "3 cells in 2 columns"),
        ("date Q P\n1 1.5 2\n2 7\n3 1.5 2\n", (), {}, "line 3: 2 cells in 3 columns"),
        ("1,5\n2,7\n", (1, ()), {}, "may separate two columns or be a decimal mark"),
        ("2019 2 28 1\n2019 2 29 1\n", (4, (1, 2, 3)), {}, "line 2: '2019 2 29' is not a date"),
        ("2019 365 1\n2019 366 1\n", (3, (1, 2)), {}, "line 2: '2019 366' is not a date"),
        ("date,Q\n05/01 01:00,1\n", (), {}, '"%d/%m %H:%M" or "%m/%d %H:%M"'),
    ],
    ids=lambda value: ascii(value)[-24:],
)
def test_what_could_be_misread_is_refused_with_the_fix(read, text, columns, options, message):
    with pytest.raises(InputError, match=message):
        read(text, *columns, **options)


def test_a_layout_is_not_remembered_for_another_file(read):
    assert read("date,Q,P\n1,2,3\n").values.tolist() == [2]
    assert read("date,P,Q\n1,2,3\n").values.tolist() == [3]
    assert read("1 2 3\n", -1, ()).values.tolist() == [3]
    assert read("1 2 3 4\n", -1, ()).values.tolist() == [4]


@pytest.mark.parametrize(
    ("codes", "outcome"),
    [
        ([-1.2345] * 3, "gap"),
        ([-1.2345], "gap"),
        ([-283.14], "refused"),  # -9999 cubic feet
        ([-0.4317] * 2, "refused"),  # -9999 as millimetres over some catchment
        ([-9.999], "refused"),
        ([-283.14, -283.14, -251.68, -251.68], "refused"),
        ([283.14] * 2, "refused"),
        ([-1.5, -0.25, -5572.8], "refused"),  # -9999 degrees Fahrenheit
        ([-0.02], "kept"),
        ([-2.5], "kept"),
        ([-1.5, -0.25, -6.5, -6.5, -4.0, 0.5], "kept"),
        ([-0.5, -0.5, 0, 0.5, 1, 1.5, 2], "kept"),
    ],
)
def test_gap_codes_in_any_units_and_true_negatives(tmp_path, codes, outcome):
    (tmp_path / "q").write_text("Q\n" + "\n".join(map(str, FLOWS + codes)))
    if outcome == "refused":
        with pytest.raises(InputError, match=rf"missing = \[{max(codes, key=abs)}\]"):
            read_series(tmp_path / "q", Source("q", "Q", role="observed"))
        return
    values = read_series(tmp_path / "q", Source("q", "Q", role="observed")).values
    np.testing.assert_array_equal(values[20:], codes if outcome == "kept" else np.nan)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_long_file_keeps_its_values_and_line_numbers(tmp_path, ending):
    values = np.random.default_rng(0).lognormal(0, 4, 9000)
    times = pd.date_range("2000-01-01", periods=len(values), freq="h")
    rows = [f'{t:%m/%d/%Y %H:%M},"a, b",{v!r}' for t, v in zip(times, values.tolist(), strict=True)]
    rows[5000] = "# restarted\n\n" + rows[5000].replace("a, b", "a,\nb")
    text = "\n".join(["date,note,Q", *rows, "Total,,1"])
    (tmp_path / "q").write_bytes(text.replace("\n", ending).encode("utf-16"))
    series = read_series(tmp_path / "q", Source("q", "Q", ("date",)))
    assert (series.values.tolist(), series.moments) == (values.tolist(), list(times))
    assert (series.places[4999], series.places[-1]) == (5001, 9004)


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(st.integers(0, 2**32), st.integers(0, 22), st.sampled_from("efg"), st.sampled_from(".,"))
def test_numbers_in_bulk_are_exactly_those_read_one_by_one(seed, digits, style, mark):
    rng = np.random.default_rng(seed)
    numbers = rng.normal(size=400) * 10.0 ** (rng.integers(-30, 30) + rng.integers(0, 3, 400))
    cells = [
        f"{n:.{digits}{style}}".replace(".", mark).replace("e", "eD"[seed % 2]) for n in numbers
    ]
    cells += ["NaN", "", "1e999", "0.1234-101", "-", "."] * 9
    expected = np.array([to_number(cell, mark) for cell in cells], dtype=float)
    np.testing.assert_array_equal(to_numbers(as_cells(cells), mark)[0], expected)


def test_no_code_is_seen_in_series_that_really_go_negative():
    rng, time = np.random.default_rng(0), np.arange(400)
    for level in (-1, 0, 0.9, 2, 3):
        wave, noise = level + np.sin(time * np.pi / 4), rng.normal(level, 1, len(time))
        decay, floored = level - 5 * np.exp(-time / 3), np.maximum(noise, -0.75)
        for values in (wave, wave.round(3), noise, noise.round(1), decay, floored):
            assert suspected_code(values) is None
    assert suspected_code(np.append(rng.gamma(2, size=400), -4.317)) == -4.317
