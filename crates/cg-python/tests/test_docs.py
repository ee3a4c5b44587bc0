"""The examples in the docstrings and the manual run, and the manual names every option."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import cg_solver
from cg_solver._options import _KNOWN, _TRUST_CONSTR

MANUAL = Path(__file__).parents[3] / "docs" / "python.md"


@pytest.mark.parametrize("name", ["__doc__", *cg_solver.__all__])
def test_docstrings_exist_and_their_examples_run(name):
    text = cg_solver.__doc__ if name == "__doc__" else inspect.getdoc(getattr(cg_solver, name))
    assert text
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.filterwarnings("ignore::DeprecationWarning:ase")
@pytest.mark.parametrize(
    "page",
    [MANUAL, *map(MANUAL.with_name, ["constraints.md", "costly-objectives.md", "sparse.md"])],
)
def test_the_manuals_examples_run(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    assert examples
    exec("\n".join(examples), {})  # noqa: S102


def test_the_manual_names_every_option():
    text = MANUAL.read_text("utf-8")
    assert [name for name in _KNOWN if f"`{name}`" not in text] == []


def test_the_docstring_names_every_option_that_acts():
    words = set(re.findall(r"\w+", cg_solver.minimize.__doc__))
    assert _KNOWN - _TRUST_CONSTR - words == {"maxls"}
