"""PEST's templates and instruction files."""

import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chaosplug._base.errors import InputError
from chaosplug.core.space import Choice, Float, Int, Space
from chaosplug.simulator.decoding import Decoded
from chaosplug.simulator.inputs.fields import as_written
from chaosplug.simulator.inputs.pest_template import PestTemplate, share_digits
from chaosplug.simulator.inputs.slots import Slot, fitted
from chaosplug.simulator.outputs.instructions.following import follow
from chaosplug.simulator.outputs.instructions.parsing import Instructions
from chaosplug.simulator.parameters.relations import DerivedParameters

SPACE = Space({"K": Float(1e-12, 100), "n": Int(1, 500), "kind": Choice(["a", "b"])})
seeded = settings(derandomize=True, deadline=None, max_examples=300, database=None)


def template(text, space=SPACE):
    return PestTemplate(Decoded(text, "utf-8"), "in.tpl", DerivedParameters(space))


def read(instructions, output, delimiters=""):
    own = Instructions(["pif @", *instructions.split("\n")], "out.ins", delimiters)
    return dict(zip(own.names, follow(own, output.encode(), "out.txt").values, strict=True))


@pytest.mark.parametrize(
    ("number", "room", "text"),
    [
        (12345.678, 8, "12345.68"),
        (12345.678, 5, "1.2e4"),
        (-1 / 3, 6, "-.3333"),
        (1e-6, 12, "1.0e-6"),
        (1.2345e-10, 5, ".1e-9"),
        (99.99, 4, "100."),
        (0.0, 3, "0.0"),
        (-1e-20, 5, None),
        (17, 3, "17"),
        (1700, 3, None),
    ],
)
def test_a_number_gets_as_many_digits_as_fit(number, room, text):
    assert fitted(number, room) == text


@seeded
@given(st.floats(-1e200, 1e200), st.integers(9, 30))
def test_what_is_written_fits_is_near_and_is_written_the_same_again(number, room):
    text = fitted(number, room)
    assert len(text) <= room
    assert "." in text
    assert math.isclose(float(text), number, rel_tol=5 * 10.0 ** (7 - room), abs_tol=1e-320)
    assert float(fitted(float(text), room)) == float(text)


def test_exponents_can_be_forbidden_and_zeros_can_pad():
    assert Slot(12, 12, exponents=False, zeros=True).write(-2.5e-7) == "-00.00000025"
    with pytest.raises(InputError, match="cannot be written in 5"):
        Slot(5, 5, exponents=False).write(2.5e-7)


def test_a_template_keeps_its_columns_and_a_name_has_the_digits_of_its_narrowest_space():
    first, second = template("PTF $\r\nk=$k         $ {{n}}$N $\r\n"), template("jtf ^\n^ K   ^")
    share_digits([first, second])
    values = {"K": math.pi, "n": 12}
    assert first.fill_bytes(values) == b"k=     3.14159 {{n}}  12\r\n"
    assert second.fill(values) == "3.14159"
    assert as_written(values, first.fields + second.fields, SPACE) == {"K": 3.14159}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ptf\n", "line 1: a template begins with ptf"),
        ("ptf ~\n\n~ k      \n~", "line 3: a ~ has no partner"),
        ("ptf ~\n~  ~", "line 2: there is no name"),
        ("ptf ~\n~ kk ~", "line 2: the problem file has no parameter 'kk'; did you mean 'k'"),
        ("ptf ~\n~k~", "line 2: k: 1e-12 cannot be written in 3 characters; widen"),
        ("ptf ~\n~ kind ~", "kind is not a number"),
    ],
)
def test_mistakes_in_a_template(text, cause):
    with pytest.raises(InputError, match=cause):
        template(text)


def test_names_that_differ_only_in_case_are_not_guessed():
    with pytest.raises(InputError, match="may be k or K"):
        template("ptf ~\n~ k   ~", Space({"k": Float(0, 1), "K": Float(0, 1)}))


@pytest.mark.parametrize(
    ("instructions", "output", "values"),
    [
        ("l2 !a! !B!", "title\n 1.5D-3\t-2", {"a": 0.0015, "b": -2}),
        ("l1 w w !a!", "  7 8 9", {"a": 8}),
        ("l1 w w !a!", "7 8 9", {"a": 9}),
        ("l1 w w !a!", "7,8,9", {"a": 9}),
        ("l1 !dum! !dum! !a!", "x, y ,3", {"a": 3}),
        ("l1 @,@ @,@ !a!", "x,,3", {"a": 3}),
        ("@STEP@ @Q =@ !a!", "STEP 1\nQ = 1\nSTEP 2 Q = 4", {"a": 4}),
        ("@Q@ !a!\n@Q@ !b!", "Q 1 Q 2\nQ 3", {"a": 1, "b": 3}),
        ("l1 @=@ !a! @%@ !b!", "wet=21.3% 4", {"a": 21.3, "b": 4}),
        ("l1 !a! @-@ !b!", "-1-2", {"a": -1, "b": 2}),
        ("l1 [a]1:4 [b]5:12", "1.25-3.5", {"a": 1.25, "b": -3.5}),
        ("l1 (a)6:7 (b)10:14", "x  -123.5   6 ", {"a": -123.5, "b": 6}),
        ("l1 (a)1:2 (b)4:8", "1.25  3.5", {"a": 1.25, "b": 3.5}),
        ("l1 t4 !a!", "123456", {"a": 56}),
        ("l1 !a!\n\n& !b!\nL1 !c!", "1 2\r\n0.1-100\r\n", {"a": 1, "b": 2, "c": 1e-101}),
    ],
)
def test_instructions(instructions, output, values):
    assert read(instructions, output) == values


def test_more_delimiters():
    assert read("l1 w !a! !b!", "x|1|2", "|") == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("instructions", "output", "cause"),
    [
        ("!a!", "", "line 2: it begins with '!a!'"),
        ("l1 @x", "", "line 2: the marker '@x' is empty or never closed"),
        ("l0", "", "'l0' is no instruction"),
        ("l1 [a]5:2", "", "columns count from 1"),
        ("l1 !a!\nl1 !A!", "", "line 3: a is already read in line 2"),
        ("l1\nl999999999 !a!", "1\n2\n", "out.ins, line 3: out.txt, line 2: the file ends"),
        ("l1 @x@ !a!", "y\nx 1", "out.ins, line 2: out.txt, line 1: there is no 'x'"),
        ("l1\n@x@ !a!", "x 1\nX 2", "line 3: no line after line 1 of out.txt has 'x'"),
        ("l2 !a!", "\n*****", r"out.txt, line 2: a is '\*+', and not a number"),
        ("l1 !a!", "NaN", "not a number"),
        ("l1 [a]1:5", "1 234", "not a number"),
        ("l1 @,@ !a!", "1,,3", "there is nothing for a"),
        ("l1 !a! !b!", "1,,3", "there is nothing for b"),
        ("l1 (a)2:3", "1    2", "columns 2 to 3 hold no a"),
        ("l1 w w", "1 2 ", "w finds nothing more"),
    ],
)
def test_a_mistake_gets_the_lines_of_both_files(instructions, output, cause):
    with pytest.raises(InputError, match=cause):
        read(instructions, output)


@pytest.mark.parametrize("seed", range(20))
def test_every_way_to_a_number_finds_the_one_that_was_printed(seed):
    rng, lines, rows, printed = random.Random(seed), [], [], {}
    for row in range(30):
        lines += ["no numbers here"] * (skipped := rng.randrange(3))
        line, items = f"ROW {row}:", [rng.choice([f"@ROW {row}:@", f"l{skipped + 1} @:@"])]
        for column in range(rng.randrange(1, 6)):
            name, text = f"r{row}c{column}", f"{rng.gauss(0, 1) * 10 ** rng.randint(-9, 9):.6E}"
            printed[name], start = float(text), len(line)
            line += " " * rng.randint(1, 4) + text.replace("E", rng.choice("EeD"))
            ways = [f"!{name}!", f"w !{name}!", f"t{start + 1} !{name}!", f"\n& !{name}!"]
            ways += [f"[{name}]{start + 1}:{len(line)}", f"({name}){len(line) - 3}:{len(line) - 2}"]
            items.append(rng.choice(ways))
        lines.append(line)
        rows.append(" ".join(items))
    assert read("\n".join(rows), rng.choice(["\n", "\r\n"]).join(lines)) == printed
