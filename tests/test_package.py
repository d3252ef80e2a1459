import inspect
import pydoc
import subprocess
import sys

import pytest

import chaosplug as cp


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_importing_and_running_the_default_loads_only_numpy():
    run = python("""
import sys
before = set(sys.modules)
import chaosplug
chaosplug.minimize(lambda x: abs(x).max(), [(-1, 2)] * 3, 60)
loaded = {name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names
print(sorted(name for name in loaded if "cython" not in name))
""")
    assert run.stdout == "['chaosplug', 'numpy']\n"


@pytest.mark.parametrize("host", ["optuna", "nevergrad", "pymoo"])
def test_an_adapter_without_its_host_names_the_extra(host):
    run = python(f"import sys; sys.modules['{host}'] = None; import chaosplug_{host}")
    assert f'pip install ".[{host}]"' in run.stderr


def test_every_public_name_exists():
    assert [name for name in cp.__all__ if not hasattr(cp, name)] == []
    assert {cls.__name__ for cls in cp.ENGINES.values()} <= set(cp.__all__)


@pytest.mark.parametrize("engine", [cp.Engine, *cp.ENGINES.values()])
def test_help_shows_every_argument_and_each_is_taken(engine):
    parameters = inspect.signature(engine).parameters
    assert list(parameters)[:2] == ["space", "budget"]
    assert {"seed", "x0", "direction", "variant"} <= parameters.keys()
    defaults = {name: each.default for name, each in list(parameters.items())[1:]}
    assert engine([(0, 1)], **defaults).evaluations == 0
    page = pydoc.plain(pydoc.render_doc(engine))
    assert "**common" not in page
    assert "One seed gives one run" in page


def test_help_shows_the_options_of_the_engine_that_one_extends():
    assert (
        inspect.signature(cp.WDO).parameters.keys()
        < inspect.signature(cp.CFDBWDO).parameters.keys()
    )
