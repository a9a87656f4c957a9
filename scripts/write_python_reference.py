"""Writes docs/reference/python.md from the signatures and docstrings of `coldroute.__all__`."""

import ast
import inspect
import re
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from textwrap import fill

import coldroute

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "python.md"
WIDTH = 100
INTRODUCTION = """\
<!-- scripts/write_python_reference.py writes this page from the docstrings. Edit those. -->

# Python reference

[Use it from Python](../guides/use-from-python.md) has examples. The public API is the names in
`coldroute.__all__`, which are all on this page. Every submodule is private.

Functions take their [command's](commands.md) arguments by the same names, and search options in a
[`Search`](#search). Results are frozen dataclasses. Bad input raises [`InputError`](#inputerror),
and other failures [`ColdrouteError`](#coldrouteerror). Warnings go to the `coldroute` logger.
"""


def definition(name: str) -> ast.FunctionDef | ast.ClassDef:
    """Return the syntax tree of a public function or class."""
    module = sys.modules[getattr(coldroute, name).__module__]
    return next(
        node
        for node in ast.parse(inspect.getsource(module)).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == name
    )


def public_methods(owner: ast.ClassDef) -> list[ast.FunctionDef]:
    """Return a class's own public methods and properties."""
    return [n for n in owner.body if isinstance(n, ast.FunctionDef) and not n.name.startswith("_")]


def parameters(function: ast.FunctionDef) -> list[str]:
    """Return the names that a caller can give, as they stand under `Args:`."""
    given = function.args
    names = [each.arg for each in (*given.posonlyargs, *given.args)]
    names += [f"*{given.vararg.arg}"] if given.vararg else []
    names += [each.arg for each in given.kwonlyargs]
    names += [f"**{given.kwarg.arg}"] if given.kwarg else []
    return [name for name in names if name not in ("self", "cls")]


def documented_parameters(function: ast.FunctionDef) -> dict[str, str]:
    """Return the entries under a docstring's `Args:`, each on one line."""
    _, *entries = re.split(r"(?m)^ {4}(\*{0,2}\w+):", _sections(function).get("Args", ""))
    return dict(zip(entries[::2], map(_one_line, entries[1::2]), strict=True))


def page() -> str:
    """Return the whole page."""
    nodes = [definition(name) for name in sorted(coldroute.__all__)]
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    shared = _shared_parameters(functions)
    blocks = [INTRODUCTION, "## Functions", _index(functions)]
    for function in functions:
        blocks += _function_blocks(function, shared)
    blocks += ["## Shared parameters", "These mean the same wherever they are marked as shared."]
    blocks += [_table(["Parameter", "Meaning"], [[f"`{n}`", text] for n, text in shared.items()])]
    blocks += ["## Classes", _index(classes)]
    for owner in classes:
        blocks += _class_blocks(owner)
    return "\n\n".join(block.strip() for block in blocks if block) + "\n"


def _sections(node: ast.FunctionDef | ast.ClassDef) -> dict[str, str]:
    """Split a docstring at headings such as `Args:`. The text before them has the key ""."""
    parts = ["", *re.split(r"(?m)^([A-Z]\w+):$", ast.get_docstring(node) or "")]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _shared_parameters(functions: list[ast.FunctionDef]) -> dict[str, str]:
    """Find the parameters that three or more functions describe in the same words."""
    entries = [entry for each in functions for entry in documented_parameters(each).items()]
    return dict(sorted(entry for entry in entries if entries.count(entry) >= 3))


def _function_blocks(function: ast.FunctionDef, shared: dict[str, str]) -> Iterator[str]:
    entries = documented_parameters(function)
    own = [[f"`{name}`", text] for name, text in entries.items() if shared.get(name) != text]
    others = ", ".join(f"`{name}`" for name, text in entries.items() if shared.get(name) == text)
    sections = _sections(function)
    yield f"### {function.name}"
    yield f"```python\n{_wrap(f'coldroute.{_signature(function)}', indent='    ')}\n```"
    yield _prose(sections[""])
    yield _table(["Parameter", "Meaning"], own)
    yield others and _wrap(f"[Shared](#shared-parameters): {others}.")
    for heading, text in sections.items():
        if heading not in ("", "Args"):
            yield _wrap(f"{heading}: {_one_line(text)}")


def _class_blocks(owner: ast.ClassDef) -> Iterator[str]:
    bases = [name for name in map(ast.unparse, owner.bases) if name != "Exception"]
    yield f"### {owner.name}"
    yield _prose(_sections(owner)[""])
    if bases:
        yield f"Extends {' and '.join(f'`{name}`' for name in bases)}."
    rows = [*_field_rows(owner), *map(_method_row, public_methods(owner))]
    yield _table(["Member", "Type", "Meaning"], rows)


def _field_rows(owner: ast.ClassDef) -> Iterator[list[str]]:
    """Yield a row for each public field, with the docstring that follows it."""
    for node, following in pairwise([*owner.body, None]):
        if isinstance(node, ast.AnnAssign) and not ast.unparse(node.target).startswith("_"):
            text = ast.literal_eval(following.value) if isinstance(following, ast.Expr) else ""
            yield [f"`{ast.unparse(node.target)}`", f"`{_type(node.annotation)}`", _one_line(text)]


def _method_row(method: ast.FunctionDef) -> list[str]:
    is_property = any(ast.unparse(each).endswith("property") for each in method.decorator_list)
    name = method.name if is_property else _signature(method).rpartition(" -> ")[0]
    sections = _sections(method)
    entries = (f"`{each}`: {text}" for each, text in documented_parameters(method).items())
    text = " ".join([sections[""], *entries, sections.get("Returns", "")])
    return [f"`{name}`", f"`{_type(method.returns)}`", _one_line(text)]


def _signature(function: ast.FunctionDef) -> str:
    """Return a signature without the parameters' types, as those are private aliases."""
    bare = ast.parse(ast.unparse(function)).body[0].args
    for node in ast.walk(bare):
        if isinstance(node, ast.arg):
            node.annotation = None
    bare.args = [each for each in bare.args if each.arg not in ("self", "cls")]
    return f"{function.name}({ast.unparse(bare)}) -> {_type(function.returns)}"


def _type(annotation: ast.expr) -> str:
    return re.sub(r"'|\b(dt|nx|pd)\.", "", ast.unparse(annotation))


def _index(nodes: list[ast.FunctionDef] | list[ast.ClassDef]) -> str:
    return _wrap(", ".join(f"[`{node.name}`](#{node.name.lower()})" for node in nodes))


def _table(headings: list[str], rows: list[list[str]]) -> str:
    if not rows:
        return ""
    lines = [" | ".join(map(_escape, row)) for row in (headings, *rows)]
    header, *body = (f"| {line} |".replace("|  |", "| |") for line in lines)
    return "\n".join([header, "|---" * len(headings) + "|", *body])


def _prose(text: str) -> str:
    """Keep Markdown from hiding a placeholder such as <PROVIDER> as a tag."""
    return re.sub(r"(`[^`]*`)|<", lambda found: found[1] or "&lt;", text)


def _escape(cell: str) -> str:
    return _prose(cell).replace("|", r"\|")


def _wrap(text: str, indent: str = "") -> str:
    return fill(
        text, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _one_line(text: str) -> str:
    return " ".join(text.split())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
