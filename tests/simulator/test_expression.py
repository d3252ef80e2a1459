import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chaosplug._base.errors import InputError
from chaosplug.simulator.parameters.expression import Expression

VALUES = {"x": 0.25, "n": 7, "lambda": 2.0, "soil.depth": 3.0, "k-1": 1.0, "k": 5.0, "é": 4.0}


def value(text):
    expression = Expression(text, VALUES)
    return expression.plain_value(VALUES, expression.is_whole({"n"}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1-x", 0.75),
        ("1 \u2212 x", 0.75),
        ("8 - 2 - 1", 5),
        ("8 / 2 / 2", 2.0),
        ("-x^2", -0.0625),
        ("2**3**2", 512),
        ("2^-1", 0.5),
        ("2*n + 1", 15),
        ("n // 2 + n % 2", 4),
        ("n / 7", 1.0),
        ("round(10 * x + 0.1)", 3),
        ("round(x / 3, 2)", 0.08),
        ("1.5D+01 * .5 * 02", 15.0),
        ("lambda * soil.depth * é", 24.0),
        ("k - 1", 4.0),
        ("2 * e\u0301", 8.0),
        ("SQRT(x) + max(1, n, 3) + min(x, 2)", 7.75),
        ("log(exp(2)) + log(8, 2) + log10(100)", 7.0),
        ("cos(pi)", -1.0),
    ],
)
def test_values_and_their_types(text, expected):
    assert (value(text), type(value(text))) == (pytest.approx(expected), type(expected))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it ends where"),
        ("(1 - x", r"it ends where an operator or \)"),
        ("2x", "an operator"),
        ("0,5 * x", "decimal point"),
        ("1 - xx", "did you mean 'x'"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("x(1 - x)", "to multiply"),
        ("sqrt(x, 2)", "takes 1"),
        ("min(x)", "2 or more"),
        ("x <= n", "at_most = 0"),
        ("2 * k-1", "rename it"),
        ("x.real", "no parameter 'x.real'"),
        ("(x).real", "only arithmetic"),
        ("x[0]", "only arithmetic"),
        ("open('f')", "no function 'open'"),
        ("'a' * 9", "only arithmetic"),
        ("1e999", "too large"),
        ("(" * 999 + "x", "nested too deeply"),
        ("-" * 999 + "x", "nested too deeply"),
        ("x+" * 5000 + "x", "too long"),
        ("9**9**9**9", "has no value"),
        ("sqrt(-x)", "has no value at x = 0.25"),
        ("n / 0", "has no value"),
        ("(-8) ^ x", "has no value"),
    ],
    ids=lambda text: ascii(text)[:20],
)
def test_what_is_not_arithmetic_or_has_no_value_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        value(text)


def test_it_knows_whether_it_may_have_no_value():
    safe, unsafe = (
        ["x", "x / 2 - k^2", "round(x) % 3"],
        ["2 / x", "x / 0", "x^-1", "x^0.5", "ln(x)"],
    )
    assert [text for text in safe + unsafe if Expression(text, VALUES).can_fail] == unsafe


def test_a_long_sum_is_not_deep():
    assert value("+".join(["x"] * 4000)) == 1000


_TEXTS = st.recursive(
    st.sampled_from(["x", "k", "2.0", "0.5"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from([*"+-*/", "* -"]), inner)
        | st.builds("({})".format, inner)
        | st.builds("-{} ** 2".format, st.sampled_from(["x", "k"]))
    ),
)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(_TEXTS)
def test_it_agrees_with_python_on_numbers_and_on_arrays(text):
    with np.errstate(all="ignore"):
        try:
            expected = eval(text, {"x": np.float64(0.25), "k": np.float64(5)})
        except ZeroDivisionError:
            return
    found = Expression(text, VALUES)({"x": np.full(2, 0.25), "k": 5})
    np.testing.assert_array_equal(found, expected)
