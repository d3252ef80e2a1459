from datetime import datetime, timedelta

import numpy as np
import pytest

from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.reader import read_series
from chaosplug.simulator.outputs.source import Layout, Source

DAYS = [datetime(2012, 1, 11) + timedelta(days) for days in range(3)]
CLEAN = "Date,Débit,Rain\n2012-01-11,1.5,0\n2012-01-12,1234.25,2\n2012-01-13,0.003,0\n"
VALUES = [1.5, 1234.25, 0.003]
SITES = CLEAN.replace("01-13", "01-12").replace("Rain", "Site")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, column="Débit", date=("Date",), **options):
        path = tmp_path / "flow.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_series(path, Source("flow.csv", column, date, role="observed", **options))

    return read


def dated(layout):
    return "Date;Débit\n" + "".join(
        f"{d:{layout}};{v}\n" for d, v in zip(DAYS, VALUES, strict=True)
    )


SAVED = {
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    **{e: CLEAN.encode(e) for e in ("cp850", "mac-roman")},
    "stray byte": b"# \xb0C\n" + CLEAN.encode(),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "crlf and ctrl-z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": GERMAN,
    "thousands": GERMAN.replace("1234", "1.234"),
    "spaced thousands": GERMAN.replace("1234", "1\u202f234"),
    "quoted thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "excel's hint": "sep=;\n" + GERMAN,
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": "# " + CLEAN.replace(",", "   "),
    "aligned": CLEAN.replace(",", "   ").replace("Rain", "Rain (mm)"),
    "blanks and a clock": CLEAN.replace(",1", " 00:00,1")
    .replace(",0.", " 0:00,0.")
    .replace(",", " "),
    "title": 'Date and Débit at the "Mill\n\nArea,1.78\n' + CLEAN,
    "units": CLEAN.replace("Rain\n", "Rain\n-,m3/s,mm\n"),
    "footer": CLEAN + ",,\nTotal,1235.753,2\nSource: the agency\n",
    "fortran": CLEAN.replace("0.003", "3.0D-03"),
    "full-width digits": CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
    "spaces and case": CLEAN.replace(",", " , ").replace("Date", "DATE"),
    "a note over two lines": CLEAN.replace(",2\n", ',"wet,\nvery"\n'),
    "newest first, one repeated": "\n".join(CLEAN.split("\n")[i] for i in (0, 3, 2, 2, 1)),
    **{layout: dated(layout) for layout in ("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%y", "%Y%m%d")},
    **{layout: dated(layout) for layout in ("%d-%b-%y", "%B %d, %Y", "%Y/%m/%d %I:%M %p")},
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    series = read(SAVED[form])
    assert (series.values.tolist(), list(series.moments)) == (VALUES, DAYS)


def test_columns_by_number_and_dates_in_parts(read):
    text = "Model output\n 2012 1 11 .15D+01\n 2012 1 12 1234.25\n 2012 1 13 3e-3\n"
    series = read(text, 4, (1, 2, 3))
    assert (series.values.tolist(), list(series.moments)) == (VALUES, DAYS)


def test_a_cyrillic_heading_in_its_own_code_page(read):
    assert read(CLEAN.replace("Débit", "Сток").encode("cp1251"), "Сток").values.tolist() == VALUES


@pytest.mark.parametrize("gap", ["", "NA", "nan", "#N/A", "-", "-9999", "-999.0", "-99.9"])
def test_gaps(read, gap):
    series = read(CLEAN.replace("1.5", gap))
    np.testing.assert_array_equal(series.values, [np.nan, *VALUES[1:]])
    assert bool(series.notes) == ("9" in gap)


def test_stated_codes_and_layouts(read):
    series = read(CLEAN.replace("1.5", "-1").replace("0.003", "ice"), missing=(-1.0, "Ice"))
    np.testing.assert_array_equal(series.values, [np.nan, 1234.25, np.nan])
    assert read(CLEAN.replace("1.5", "-999"), missing=()).values[0] == -999
    series = read(
        "Date;Débit\n01/02/2012;1.234\n", date_format="%m/%d/%Y", layout=Layout(decimal=",")
    )
    assert (series.values[0], series.moments[0]) == (1234, datetime(2012, 1, 2))


def test_rows_without_dates_keep_their_places(read):
    np.testing.assert_array_equal(read("Q\nm3/s\n1,5\n\n2\n", "Q", ()).values, [1.5, np.nan, 2])
    np.testing.assert_array_equal(read("Q,P\n-,-\n,1\n2,1\n", "Q", ()).values, [np.nan, 2])
    with pytest.raises(InputError, match="line 2: '#DIV/0!'"):
        read("Q,P\n#DIV/0!,1\n2,1\n", "Q", ())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Date,Débit\n01/02/2012,1\n02/02/2012,2\n", "line 2: '01/02/2012' is ambiguous.*%d/%m/%Y"),
        ("Date,Débit\n13/02/2012,1\n02/14/2012,2\n", "line 3.*day first"),
        ("Date;Débit\n2012-01-01;1.234\n2012-01-02;987\n", "line 2.*thousands.*decimal ="),
        ("Date;Débit\n2012-01-01;1.5\n2012-01-02;2,5\n", "mixes decimal marks"),
        (CLEAN.replace("1.5", "1,5"), "line 2: 4 cells in 3 columns"),
        (CLEAN.replace("1.5", "").replace(",", " "), "line 2.*empty cell"),
        (CLEAN.replace("1.5", "*****"), r"line 2: '\*+' is not a number"),
        (CLEAN.replace("1.5", "<LOD"), "line 2.*missing ="),
        (CLEAN.replace("1.5", "-77"), r"line 2.*missing = \[-77\]"),
        (CLEAN.replace("1.5", "9.96921e36"), "looks like a missing-value code"),
        (CLEAN.replace("01-11", "02-30"), "line 2: '2012-02-30' is not a date"),
        (
            SITES,
            "lines 3 and 4 give different values for 2012-01-12, and its rows differ in 'Site'",
        ),
        (CLEAN.replace(",0\n", ',"0\n', 1), "line 2: a quotation mark is not closed"),
        (CLEAN + "Another gauge\n" + CLEAN.replace("1.5", "2"), "several blocks.*`after`"),
        (CLEAN + "Another gauge\n2012-01-14,2,0\n", "line 5.*after ="),
        (CLEAN.replace("Rain", "Débit"), "columns 2 and 3 are both"),
        (CLEAN.replace("Débit", "Débit (l/s)"), r"did you mean 'Débit \(l/s\)'"),
        ("2012-01-01,1\n", "give columns by number"),
        ("Date,Débit\n", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_the_cause_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(2**32 + 1)
    with pytest.raises(InputError, match="limit is 4096 MB"):
        read_series(tmp_path / "big.csv", Source("big.csv", "Q", role="observed"))
