import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chaosplug._base.errors import InputError
from chaosplug.simulator.outputs.number import Number
from chaosplug.simulator.outputs.text.numbers import last_number, read_value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("step 3\n-1.5\n\n", -1.5),
        ("RMSE=1.5D-03", 0.0015),
        ("  0.1234-101", 0.1234e-101),
        ("f = -.5", -0.5),
        ("f = 5.E2", 500),
        ("[1] 0.25", 0.25),
        ("RMSE 7.5 m3/s", 7.5),
        ("RMSE 7.5 m^3 s-1", 7.5),
        ("R2=0.5\nDone with model2 v1.2.3", 0.5),
        ("np.float64(0.5)", 0.5),
        ("The misfit is 3.5.", 3.5),
        ("\x1b[32m2.5\x1b[0m", 2.5),
        ("\u22122.5", -2.5),
        ("12,0.85", 0.85),
        ("0.5,-3", -3),
        ("NSE = 0,85", 0.85),
        ("4.5\n *** Normal end ***", 4.5),
        ("4.5 for Nantes, see the information", 4.5),
    ],
)
def test_last_number(text, value):
    assert last_number(text) == value


@pytest.mark.parametrize(
    "ending",
    [
        *("NaN", "-nan", "nan(ind)", "*****", "RMSE=******", "+Infinity", "-Inf", "1.#QNAN0"),
        *("[1] NA", "None", "1e999", "12:30:05", "2024-01-02", "1.5-2.5", "(1+2j)"),
        *("3,12", "f = 1,234", "1,234.5", "f = 12 345.5"),
    ],
)
def test_an_earlier_number_never_stands_in_for_a_broken_or_ambiguous_one(ending):
    with pytest.raises(InputError, match="in the line"):
        last_number(f"step 7\n{ending}\n")


def test_a_stated_decimal_mark_settles_it():
    assert last_number("3,12", ",") == 3.12
    assert last_number("3,12", ".") == 12
    assert (read_value("1,234", ","), read_value("1,234", ".")) == (1.234, 1234)


@settings(max_examples=200, derandomize=True, database=None, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back_exactly(value):
    assert last_number(f"f = {value!r}") == value
    assert read_value(f"{value:.17E}".replace("E", "D")) == value


def search(pattern, text, notes=None, **options):
    stdout = text if isinstance(text, bytes) else text.encode()
    reader = Number(pattern=re.compile(pattern, re.MULTILINE), **options)
    return reader.read(Path(), stdout, [] if notes is None else notes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"])
def test_a_pattern_finds_its_words_in_any_encoding(encoding):
    assert search(r"Güte: (\S+)$", "x 1\r\nGüte: 0,75\r\n".encode(encoding)) == 0.75


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (r"= ([\d.]+)", "f = 1.5D-03"),
        (r"= ([\d.]+)", "f = 1,5"),
        (r"([\d.]+)", "f = -1.5"),
        (r"f.*(\d+\.\d+)", "f = 12.5"),
    ],
)
def test_a_pattern_may_not_take_part_of_a_number(pattern, text):
    with pytest.raises(InputError, match="only part"):
        search(pattern, text)


def test_a_number_in_a_list_is_whole():
    assert search(r"f=([\d.]+)", "f=1.5,2.5") == search(r"f=(\S+)", "f=1.5, g=2") == 1.5
    assert search(r"f=(\S+)", "f=2, g=2") == 2


def test_a_number_among_punctuation_is_whole():
    assert search(r"f\.+(\S+)", "f.....1.5") == search(r"is (\S+)", "(f is 1.5).") == 1.5
    assert search(r"^.{5}(.{5})", "1.250-1.50") == -1.5


@pytest.mark.parametrize("broken", ["NaN", "*****"])
def test_a_narrow_pattern_does_not_fall_back_on_an_earlier_step(broken):
    with pytest.raises(InputError, match="where the pattern expects"):
        search(r"f = (\d+\.\d+)", f"f = 1.5\nf = {broken}\n")


def test_of_several_matches_the_last_is_used_and_that_is_said():
    notes = []
    assert search(r"f (\S+)", "f 1\nf 2\n", notes) == 2
    assert "occurrence" in notes[0]
    assert search(r"f (\S+)", "f 1\nf 2\n", occurrence="first") == 1


@pytest.mark.parametrize(
    "banner",
    [
        *("ngspice-39 done", "Normal termination of MODFLOW 6", "Model version 2.1", "STOP 0"),
        *("(c) 1998-2024 The Authors", "exit code 0", "Thank you for using SWMM 5.2"),
        "OpenModel-4.2 finished",
    ],
)
def test_a_closing_banner_is_passed_over(banner):
    assert last_number(f"RMSE = 0.5\n{banner}\n") == 0.5
    with pytest.raises(InputError, match="no number"):
        last_number(banner)


@pytest.mark.parametrize(
    "ending",
    [
        *(
            "Elapsed time: 3.2",
            "Finished in 0.25 seconds",
            "... EPA SWMM completed in 1.00 seconds.",
        ),
        *(
            "0 errors, 2 warnings",
            "Library pages =    2.113 MB.",
            "Done after 365 steps",
            "Results written to run_1/out.5",
        ),
        *("Total analysis time (seconds) = 0.002", "SWAT 2012 finished successfully"),
    ],
)
def test_a_closing_message_is_refused_with_the_fix(ending):
    with pytest.raises(InputError, match="closing message; give a pattern"):
        last_number(f"RMSE = 0.5\n{ending}\n")


@pytest.mark.parametrize(
    "text",
    [
        *("Finished in 0.25 seconds", "step 1\nDone. RMSE = 0.25", "step 1\nfinished: 0.25"),
        *("step 1\nloss 0.25 done", "step 1\nversion 2, loss 0.25"),
        *("step 1\nrise time = 0.25 s", "step 1\nerror: 0.25", "1\nFinished with a loss of 0.25"),
        *("step 1\nlevel at the end of run 0.25", "step 1\nT (C) = 0.25", "1\nrelease = 0.25"),
        *("step 1\nrelease: 0.25", "step 1\nlag 0.25 days", "step 1\ntotal travel time: 0.25"),
    ],
)
def test_a_result_among_such_words_is_still_read(text):
    assert last_number(text) == 0.25
