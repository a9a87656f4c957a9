"""Python is told of arguments, and the command line of flags."""

import ast
import re
from pathlib import Path

import pytest
import typer

import coldroute
from coldroute import InputError
from coldroute.argument_names import argument, command_line_names
from coldroute.cli.main import app

PACKAGE = Path(coldroute.__file__).parent
ONLY_ON_THE_COMMAND_LINE = ("cli", "argument_names.py", "serve")
ORDER = ("a", 400, 5, 30, "", "")


def nodes():
    for path in PACKAGE.rglob("*.py"):
        if path.relative_to(PACKAGE).parts[0] not in ONLY_ON_THE_COMMAND_LINE:
            yield from ((path, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def flags(command):
    own = {flag for param in command.params for flag in (*param.opts, *param.secondary_opts)}
    return own.union(*map(flags, getattr(command, "commands", {}).values()))


def test_no_message_spells_out_a_flag():
    texts = [(path, n.value) for path, n in nodes() if isinstance(n, ast.Constant)]
    found = [(path, text) for path, text in texts if re.search(r"(^|\s)--[a-z]", str(text))]
    assert [each for each in found if each[1] != "--from"] == []  # given as `flag=`


def test_every_argument_that_a_message_names_is_a_flag():
    calls = [n for _, n in nodes() if isinstance(n, ast.Call) and ast.unparse(n.func) == "argument"]
    names = {call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)}
    with command_line_names():
        named = set(map(argument, names))
    assert len(named) > 20
    assert named - flags(typer.main.get_command(app)) == set()


@pytest.mark.parametrize(
    ("keywords", "words", "in_python", "on_the_command_line"),
    [
        ({"on_time": 2}, ["--on-time", 2], "`on_time` is 2.", "--on-time is 2."),
        ({"on_time": 0.9}, ["--on-time", 0.9], "run: coldroute.fit(...)", "run: coldroute fit"),
        (
            {"columns": {"lon": "x"}},
            ["--column", "lon=x"],
            "give `columns={'lon': 'HEADING'}`.",
            "give --column lon=HEADING.",
        ),
    ],
)
def test_one_error_in_both_wordings(town, cli, keywords, words, in_python, on_the_command_line):
    orders, day = town.orders(ORDER), ("--date", "2026-06-02", "--db", town.db, "--out", town.out)
    assert on_the_command_line in cli("plan", orders, "--fleet", town.fleet(), *day, *words)[2]
    with pytest.raises(InputError, match=re.escape(in_python)):
        town.plan(orders, **keywords)
