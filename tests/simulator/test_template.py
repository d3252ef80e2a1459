import pytest

import chaosplug as cp
from chaosplug.errors import InputError
from chaosplug.simulator.running.template import Template, as_written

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
        return Template.read(tmp_path / "t", "t", SPACE, encoding)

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
