"""Reports as models print them: headings of several lines, blocks, summary rows, touching cells."""

import re
import tomllib
from datetime import datetime
from pathlib import Path

import pytest

from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.reader import read_series
from chaosplug.simulator.outputs.text import bulk
from chaosplug.simulator.problem.document import Section
from chaosplug.simulator.problem.source_tables import read_source


@pytest.fixture(params=["in bulk", "line by line"])
def read(request, tmp_path, monkeypatch):
    if request.param == "line by line":
        monkeypatch.setattr(bulk.Cutter, "cut", lambda self, block: None)

    def read(text, keys):
        (tmp_path / "out").write_text(text)
        table = tomllib.loads(f'x = {{ file = "out", {keys} }}')["x"]
        source = read_source(
            Section(table, Path("p.toml")), "simulated", lambda *key: Path(key[-1])
        )
        first, again = (read_series(tmp_path / "out", source) for _ in range(2))
        assert first.values.tolist() == again.values.tolist()
        return first

    return read


def labelled(series):
    return {series.label(row): value for row, value in enumerate(series.values.tolist())}


def stream(period):
    return f"""
 STREAM LISTING     PERIOD      {period}

CELL  LINE PARTS    WATER INTO    WATER TO   WATER OUT OF    SPILL      LEVEL
        NO.   NO.   THE. PIPE.     GROUND     THE. PIPE.     RATE       ABOVE

   1     1     1    1.0100E+02  -3.0000E+00   1.0400E+02   {period}.100E+01  3.000E+00
   2     1     2    1.0850E+02  -3.2500E+00   {period}.1175E+02   {period}.200E+01  3.125E+00
"""


def network(hour):
    head = "  " + "-" * 44 + "\n{}\n{}\n  " + "-" * 44 + "\n"
    nodes = head.format(
        "                     Demand      Head  Pressure",
        "  Node                  L/s         m         m",
    )
    links = nodes.replace("Demand", "  Flow").replace("Node", "Link")
    return (
        f"  Node Results at {hour}:00:00 hrs:\n{nodes}"
        f"  10                  40.00    200.50     {50 + hour}.25\n"
        f"  11                  45.00    199.50     {60 + hour}.25\n\n\f\n"
        f"  Page {hour + 2}                    Town 3\n\n"
        f"  Node Results at {hour}:00:00 hrs: (continued)\n{nodes}"
        f"  Lake               -85.00    167.00      {hour}.00  Reservoir\n\n"
        f"  Link Results at {hour}:00:00 hrs:\n{links}"
        f"  10                  {70 + hour}.00      1.50      0.25\n\n"
    )


def catchment(months=14, touching=False):
    """Each year has a row of its own, and the last row's label is the number of years."""
    labels = [*range(1, 13), 1990, *range(1, months - 11), 1991, f"{months / 12:.1f}"]
    steps = iter(range(1, 99))
    text = "       RCH      GIS  MON   AREAkm2 FLOW_OUTcmsSEDCONCmg/kg SIDE Q(mm)\n"
    for label in labels:
        flow = next(steps) if label in range(1, 13) else 500
        area = ".15000E+03" if touching else "  1.50E+02"
        for reach in (1, 2):
            text += (
                f"REACH{reach:5}{0:9}{label:>5}{area}{flow * reach:12.4E}{0.5:12.4E}      0.125\n"
            )
    return text


def season(number):
    rows = "".join(f" {2010 + number} {120 + day} {day:5}  {number}.{day}0\n" for day in range(2))
    return (
        f"*RUN   {number}        : FIELD A    7\n TREATMENT  {number}   : Barley\n\n"
        f"!                0-5\n@YEAR DOY   DAP  LAID\n{rows}\n"
    )


SUMMARY = """
  Node Depth Summary
  ******************

  ---------------------------------------------------------------------
                                 Average  Maximum  Maximum  Time of Max
                                   Depth    Depth      HGL   Occurrence
  Node                 Type       Meters   Meters   Meters  days hr:min
  ---------------------------------------------------------------------
  J3                   JUNCTION     0.96     1.64     8.19     0  10:00
  1                    JUNCTION     0.07     0.94    17.94     0  10:00
  2                    JUNCTION     0.00     0.50    17.00     0  00:00
  3                    JUNCTION     0.00     0.25    17.00     0  00:00
  Duck_pond_outlet     OUTFALL               2.18    15.57     0  10:19
"""
SERIES = "".join(
    f"\n  <<< Link {name} >>>\n                             Flow\n"
    "  Date        Time            CMS\n"
    f"   05/13/2019 00:00:00 {flow:10.3f}\n   05/13/2019 01:00:00 {flow + 1:10.3f}\n"
    for name, flow in (("C20", 7), ("C2", 3))
)
PROBES = "# Probe 0 (1 2 3)\n# Time\n0\t(3.5 0.25 -1)\t(7 8 9)\n1\t(4.5 0.5 -2)\t(7 8 6)\n"
REACHES = "".join(f"Reach {n}\n t   Q\n 1 {n}.5\n 2 {n + 1}.5\n\n" for n in (1, 2, 3))
STREAMS, NETWORK = stream(1) + stream(2) + stream(3), network(0) + network(1)
SEASONS, MONTHS = season(1) + season(2), [2.0 * month for month in range(1, 15)]
MONTHLY = 'first = 1990-01-01, step = "1 month"'

READINGS = {
    "a name on the upper line": (STREAMS, 'column = "SPILL", after = "PERIOD 2"', [21, 22]),
    "a name over two lines": (STREAMS, 'column = "SPILL RATE", after = "PERIOD 1"', [11, 12]),
    "words of a long name": (STREAMS, 'column = "OUT OF", after = "PERIOD 2"', [104, 211.75]),
    "the last block": (STREAMS, 'column = 7, after = "PERIOD", occurrence = "last"', [31, 32]),
    "a row of each block": (
        STREAMS,
        'column = "SPILL", where = { CELL = 2 }, after = "PERIOD {time}"',
        {"1": 12, "2": 22, "3": 32},
    ),
    "as many words as columns": (
        "  Max Rain    Flow\nA     1.50    2.50\nB     3.50    4.50\n",
        'column = "Rain"',
        [1.5, 3.5],
    ),
    "a block over two pages": (
        NETWORK,
        'column = "Pressure", key = "Node", after = "Node Results at 1:00:00"',
        {"10": 51.25, "11": 61.25, "Lake": 1},
    ),
    "a later table under a title": (
        NETWORK,
        'column = "Flow", after = ["Node Results at 1:00:00", "Link Results"]',
        [71],
    ),
    "keys from titles": (
        SERIES,
        'column = "Flow", date = ["Date", "Time"], after = "<<< Link {key} >>>"',
        [7, 8, 3, 4],
    ),
    "titles that look like rows": (
        "Stage 1\nA 1.5\nB 2.5\nStage 2\nA 3.5\nB 4.5\n",
        'column = 2, key = 1, after = "Stage 1"',
        {"A": 1.5, "B": 2.5},
    ),
    "seasons in blocks": (SEASONS, 'column = "LAID", date = ["@YEAR", "DOY"]', [1, 1.1, 2, 2.1]),
    "years among months": (catchment(), f"column = 6, where = {{ 2 = 2 }}, {MONTHLY}", MONTHS),
    "a last January": (catchment(13), f"column = 6, where = {{ 2 = 2 }}, {MONTHLY}", MONTHS[:13]),
    "a month that touches the area": (
        catchment(touching=True),
        f'column = "FLOW_OUTcms", where = {{ RCH = 2, MON = {{ low = 1, high = 12 }} }}, {MONTHLY}',
        MONTHS,
    ),
    "the area that it touches": (
        catchment(touching=True),
        'column = "AREAkm2", where = { RCH = 2, MON = 1990 }',
        [150],
    ),
    "summaries for each key": (
        catchment(),
        f'column = "FLOW_OUTcms", key = "RCH", {MONTHLY}',
        [month / 2 for month in MONTHS] + MONTHS,
    ),
    "the year as month 13": (
        "".join(f"{month} {month}.5\n" for month in [*range(1, 14), 1, 2]),
        f"column = 2, {MONTHLY}",
        [month + 0.5 for month in [*range(1, 13), 1, 2]],
    ),
    "months by name": (
        "Nov 1.5\nDec 2.5\nWhole 9\nJan 3.5\nFeb 4.5\nTotal 9\nMar 5.5\n",
        'column = 2, first = 1989-11-01, step = "1 month"',
        [1.5, 2.5, 3.5, 4.5, 5.5],
    ),
    "months among days": (
        "30 1\n31 2\n1 9\n32 3\n33 4\n",
        'column = 2, first = 1990-01-30, step = "1 day"',
        [1, 2, 3, 4],
    ),
    "days since rain count nothing": (
        "".join(f"{dry} {n}\n" for n, dry in enumerate([0, 1, 2, 3, 0, 0, 1, 2, 5, 0, 1])),
        "column = 2, first = 0, step = 1",
        [*range(11)],
    ),
    "days after planting count nothing": (
        "".join(f"{day} {n}\n" for n, day in enumerate([*range(1, 21), 0, 0, 1, 2, 3])),
        'column = 2, first = 2001-05-10, step = "1 day"',
        [*range(25)],
    ),
    "the year before its months": (
        "2001 9.5\n2001-01 1.5\n2001-02 2.5\n2001-03 3.5\n",
        f"column = 2, {MONTHLY}",
        [1.5, 2.5, 3.5],
    ),
    "a title in a list of contents": (
        "Reach 1\nReach 2\nReach 3\n\n" + REACHES,
        'column = 2, after = "Reach 2", occurrence = "first"',
        [2.5, 3.5],
    ),
    "a title that another begins with": (
        REACHES.replace("Reach 1", "Mill Creek").replace("Reach 2", "Mill"),
        'column = "Q", after = "Mill"',
        [2.5, 3.5],
    ),
    "one period's table": (
        "".join(f"PERIOD {n}\nHeads\n1 9 9\nFlows\n1 {n} 9\n" for n in (1, 2, 3)),
        'column = 2, after = ["PERIOD 2", "Flows"]',
        [2],
    ),
    "headings that are wider than the columns": (
        "Results\n        Time        Rain        Flow\n"
        "     1.0   50.95   60.96\n     2.0   86.04   31.58\n",
        'column = "Rain"',
        [50.95, 86.04],
    ),
    "numbers that touch in every row": (
        "  Step   Head   Flow   Conc\n     1 50.950-60.960-30.930\n     2 86.040-31.580-33.880\n",
        'column = "Flow"',
        [-60.96, -31.58],
    ),
    "a total among dates": ("t Q\n1 1.5\nTotal 9\n2 2.5\n", 'column = "Q", date = "t"', [1.5, 2.5]),
    "the first part of a vector": (PROBES, "column = 2, date = 1", [3.5, 4.5]),
    "the last part of the last": (PROBES, "column = 7, date = 1", [9, 6]),
    "a part by name": ("t U p\n0 (1 2 3) 5\n1 (4 5 6) 5\n", 'column = "U", part = "z"', [3, 6]),
    "stated widths": (
        " AA 1 1.5-2.5\nBBB12 3.5-4.5\n",
        "column = 4, widths = [3, 2, 4, 4]",
        [-2.5, -4.5],
    ),
    "a sum in other units": ("a,b\n1,2\n3,4\n", 'sum = ["a", "b"], factor = 2, add = 1', [7, 15]),
}


@pytest.mark.parametrize("name", READINGS)
def test_a_report_is_read_as_a_person_would(read, name):
    text, keys, expected = READINGS[name]
    series = read(text, keys)
    assert (labelled(series) if isinstance(expected, dict) else series.values.tolist()) == expected


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            NETWORK,
            'column = "Flow", after = "Node Results at 1:00:00"',
            "no column 'Flow'.*right after",
        ),
        (
            STREAMS,
            'column = "SPILL", after = "PERIOD"',
            "a table follows 'PERIOD' in each of lines 2 and 10",
        ),
        (
            SEASONS * 2 + season(1).replace("1.10", "9.00"),
            "column = 4, date = [1, 2]",
            "several blocks",
        ),
        (
            SUMMARY,
            'column = "Depth", key = "Node"',
            "in full: 'Average Depth Meters', 'Maximum Depth",
        ),
        (
            "     Wet day      Flow\n1     1.500000   2.50000\n2     3.500000   4.50000\n",
            'column = "Wet"',
            "two readings.*as '.' or as '..500000'.*column = -3 or -2",
        ),
        (
            REACHES.replace(" t   Q\n 1 2.5\n 2 3.5", "No flow."),
            'column = "Q", after = "Reach 2"',
            "no table right after 'Reach 2' in line 6; line 9 begins another",
        ),
        ("# t a b\n1 2 3\n# t b a\n2 3 2\n", 'column = "a", date = "t"', "line 3: these headings"),
        (
            "".join(f"{day} 0.5\n" for day in [*range(1, 11), *range(13, 20)]),
            'column = 2, first = 2001-01-01, step = "1 day"',
            "line 11: some steps are missing",
        ),
        (
            SEASONS.replace("LAID\n 2012", "CWAD\n 2012"),
            'column = "LAID", date = [1, 2]',
            "text among",
        ),
    ],
    ids=lambda value: ascii(value)[-24:],
)
def test_another_table_or_a_second_reading_is_refused(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, keys)


RECIPES = {
    "MODFLOW 6's observations, for every well": (
        "time,W1,W2\n1.0,5.5,6.5\n",
        {"W1 at 2012-01-02": 5.5, "W2 at 2012-01-02": 6.5},
    ),
    "MODFLOW's HOB output": (
        '"SIMULATED EQUIVALENT"   "OBSERVED VALUE"    "OBSERVATION NAME"\n'
        "  1.5   9.0   HO_0.1\n  2.5   9.0   HO_0.10\n",
        {"HO_0.1": 1.5, "HO_0.10": 2.5},
    ),
    "SWAT's `output.rch`, by month": (catchment(), MONTHS),
    "SWAT's `output.sub`, by day": (
        "       SUB      GIS MO DA   YR   AREAkm2      ETmm\n"
        "BIGSUB   7        0  1  2 1991 .1500E+03 0.100E+01\n"
        "BIGSUB   8        0  1  2 1991 .1500E+03 0.200E+01\n",
        {"1991-01-02": 2},
    ),
    "SWAT+": (
        "basin  SWAT+ Rev 2019.59\njday,yr,unit,flo_out\n,,,m^3/s\n32,2001,1,1.5\n32,2001,2,9\n",
        {"2001-02-01": 1.5},
    ),
    "EPANET's report": (NETWORK, [50.25, 51.25, 60.25, 61.25, 0, 1]),
    "SWMM's time series": (SERIES, {"2019-05-13": 3, "2019-05-13 01:00:00": 4}),
    "SWMM's summaries": (
        SUMMARY,
        {"J3": 1.64, "1": 0.94, "2": 0.5, "3": 0.25, "Duck_pond_outlet": 2.18},
    ),
    "DSSAT": (SEASONS, {"2011-04-30": 1, "2011-05-01": 1.1}),
    "OpenFOAM's probes": (PROBES, {"0": 3.5, "1": 4.5}),
    "EnergyPlus": ("Date/Time,T [C](Hourly)\n 07/21  24:00:00,1.5\n", {"07-22": 1.5}),
}
MANUAL = (Path(__file__).parents[2] / "docs" / "model-output.md").read_text("utf-8")
TABLE = MANUAL.partition("## Recipes")[2].partition("## NetCDF")[0]


@pytest.mark.parametrize(("model", "keys"), re.findall(r"^\| (.*) \| `(.*)` \|$", TABLE, re.M))
def test_each_recipe_of_the_manual(read, model, keys):
    text, expected = RECIPES[model]
    series = read(text, keys)
    assert (labelled(series) if isinstance(expected, dict) else series.values.tolist()) == expected


def test_steps_keep_their_dates_after_a_summary_row(read):
    series = read(catchment(), f"column = 6, where = {{ 2 = 1 }}, {MONTHLY}")
    assert (series.moments[12], "line 26" in series.notes[0]) == (datetime(1991, 1, 1), True)
