import pytest

import chaosplug as cp
from chaosplug._base.errors import InputError
from chaosplug.simulator.inputs.fields import as_written
from chaosplug.simulator.inputs.template import Template
from chaosplug.simulator.parameters.relations import DerivedParameters

SPACE = cp.Space(
    {
        "k": cp.Float(1, 500),
        "ks": cp.Float(1e-4, 1, log=True),
        "n": cp.Int(1, 5),
        "soil": cp.Choice(["lœss", True]),
    }
)
PARAMS = {"k": 12.345678, "ks": 0.25, "n": 3, "soil": True}


@pytest.fixture
def template(tmp_path):
    def template(content, encoding=None):
        (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
        return Template.read(tmp_path / "t", "t", DerivedParameters(SPACE), encoding)

    return template


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp437", "gbk"]
)
def test_only_the_fields_change(template, encoding, end):
    before = f"! débit{end}{{{{k:10.4f}}}}{{{{ n }}}} {{{{ks}}}}\n".encode(encoding)
    assert template(before).fill_bytes(PARAMS) == f"! débit{end}   12.34573 0.25\n".encode(encoding)


def test_the_files_own_braces_stay(template):
    filled = template('{"a":{"b":{{n}}}} {{1, 2}, {3}} {{{soil}}}').fill(PARAMS)
    assert filled == '{"a":{"b":3}} {{1, 2}, {3}} {true}'


def test_text_is_written_in_a_stated_code_page(template):
    filled = template(b"\xe9 {{soil}}", "cp1252").fill_bytes({"soil": "lœss"})
    assert filled == "é lœss".encode("cp1252")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n{{soill}}", "line 2: there is no parameter 'soill'; did you mean 'soil'"),
        ("{{k}", "write the field as"),
        ("{{k:F10.4}}", "as 10.4f"),
        ("{{k:4d}}", "type int"),
        ("{{k:6.4f}}", "too narrow for 500.0000"),
        ("{{ks:.2f}}", "writes 0.0001 as 0"),
        ("{{k:99999999999f}}", "too wide"),
        (b"\xe9 {{soil}}", "code page"),
    ],
)
def test_mistakes_are_found_before_any_run(template, content, message):
    with pytest.raises(InputError, match=message):
        template(content)


def test_a_rounded_value_is_the_one_that_was_run(template):
    assert as_written(PARAMS, template("{{k:.1f}} {{ks}}").fields, SPACE) == {"k": 12.3}
    assert as_written(PARAMS, template("{{k:.1f}} {{k:.2f}}").fields, SPACE) == {}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("{{1-ks}}", "0.75"),
        ("{{ ks - 1 }}|{{ks-1:6.2f}}", "-0.75| -0.75"),
        ("{{2*n + 1:3d}} {{n/2}} {{round(k):d}}", "  7 1.5 12"),
        ("{{max(ks, 0.5)}} {{-ks}} {{(ks)}}", "0.5 -0.25 0.25"),
        (
            '{{"{{"}}k}} {{"k": 1}} {{1}} {{-1e-3}} {{}}',
            '{{k}} {{"k": 1}} {{1}} {{-1e-3}} {{}}',
        ),
    ],
)
def test_arithmetic_is_worked_out(template, content, expected):
    assert (template(content).fill(PARAMS), template(content).notes) == (expected, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{{1-kss}}", "did you mean 'ks'"),
        ("{{2*sqrt(y)}}", "no parameter 'y'"),
        ("{{1-ks}", r"write the field as \{\{1-ks\}\}"),
        ("{{1 -\nks}}", "write the field as"),
        ("{{0,5*k}}", "decimal point"),
        ("{{1/3}}", "names no parameter"),
        ("{{open('f').read()}}", "no function 'open'"),
        ("{{[1] * 9}}", "only arithmetic"),
        ("{{2k}}", "an operator"),
        ("{{1 if k else 2}}", "only arithmetic"),
        ("{{1 - k.real}}", "no parameter"),
        ("{{2*soil}}", "soil is not a number"),
        ("{{n/2:d}}", "round"),
        ("{{-1000*k:6.1f}}", "too narrow for -500000.0"),
        ("{{ks/1000:.2f}}", "writes every value as 0.00"),
        ("{{" + "1+" * 9999 + "k}}", "too long"),
    ],
    ids=lambda text: ascii(text)[:20],
)
def test_arithmetic_that_cannot_be_worked_out_is_refused(template, content, message):
    with pytest.raises(InputError, match=message):
        template(content)


@pytest.mark.parametrize("content", ["{{0, k}}", "{{print $2}}", "{{T°}}"])
def test_braces_that_may_be_the_files_own_stay_with_a_note(template, content):
    assert template(content).fill(PARAMS) == content
    assert "reaches the model unchanged" in template(content).notes[0]
