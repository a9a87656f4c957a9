"""The Python reference agrees with the code, and the docstrings with the signatures."""

import ast

import pytest

import coldroute
from scripts import write_python_reference as reference


def public_functions():
    for name in coldroute.__all__:
        node = reference.definition(name)
        if isinstance(node, ast.FunctionDef):
            yield pytest.param(node, id=name)
        else:
            for method in reference.public_methods(node):
                yield pytest.param(method, id=f"{name}.{method.name}")


def test_the_page_is_up_to_date():
    written = reference.PAGE.read_text(encoding="utf-8")
    assert written == reference.page(), "Run: .venv/bin/python scripts/write_python_reference.py"


@pytest.mark.parametrize("function", list(public_functions()))
def test_each_parameter_is_documented_and_no_other(function):
    documented = reference.documented_parameters(function)
    assert sorted(documented) == sorted(reference.parameters(function))
    assert all(documented.values())
