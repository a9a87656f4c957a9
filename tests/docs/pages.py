"""Reads the Markdown pages, and runs the examples in them.

A comment on the line above a fenced block says what to do with it:

    <!-- file: NAME -->        Save the block as that file.
    <!-- append: NAME -->      Add it to that file.
    <!-- exit: 1 -->           The block's last command ends with that code.
    <!-- not run: REASON -->   Leave it out.
    <!-- approximate -->       On an output: its whole numbers may differ a little too.

Any other `sh` or `python` block is run, and a `text` block after it is what it prints. In that,
`...` stands for any text, and decimals and clock times may differ a little, as they do
between CPUs.
"""

import io
import math
import re
import shlex
import subprocess
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from coldroute.cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCED = re.compile(
    r"^(?:<!-- (?P<mark>[a-z ]+?)(?:: (?P<value>[^\n]*))? -->\n)?"
    r"```(?P<language>\w*)\n(?P<text>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
CLOCK = r"\d\d:\d\d(?::\d\d)?"
NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"
RELATIVE_TOLERANCE = 0.03
CLOCK_TOLERANCE_S = 120


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    text: str
    mark: str | None
    value: str | None


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in FENCED.finditer(text):
        line = text.count("\n", 0, found.start()) + 1
        yield Block(place=f"{page.name}:{line}", **found.groupdict())


def run_examples(examples, folder):
    """Run blocks in order, in one folder and one Python namespace, and compare what they print."""
    namespace, printed = {}, None
    with chdir(folder):
        for block in examples:
            if block.language == "text":
                assert printed is not None, f"{block.place}: no block that was run prints this"
                same = matches(block.text, printed, approximate=block.mark == "approximate")
                assert same, f"{block.place}: the example prints\n{printed}"
            printed = None if block.language == "text" else _run(block, namespace)


def matches(shown, printed, *, approximate=False):
    """Say whether an output is the one that a page shows, whatever the columns' widths."""
    tokens, ends = _tokens(printed), {0}  # where a match of the tokens so far can end
    for token in _tokens(shown):
        if token == "...":
            ends = set(range(min(ends), len(tokens) + 1))
        else:
            ends = {
                n + 1 for n in ends if n < len(tokens) and _agree(token, tokens[n], approximate)
            }
        if not ends:
            return False
    return len(tokens) in ends


def _run(block, namespace):
    """Carry out a block. Return what it printed, or None if it is no code that was run."""
    if block.mark in ("file", "append"):
        with Path(block.value).open("w" if block.mark == "file" else "a", encoding="utf-8") as file:
            file.write(block.text)
        return None
    if block.mark == "not run":
        return None
    output = io.StringIO()
    with redirect_stdout(output), redirect_stderr(output):
        if block.language == "python":
            exec(compile(block.text, block.place, "exec"), namespace)
        else:
            assert block.language == "sh", f"{block.place}: mark it as a file, or as not run"
            codes = [_command(line) for line in block.text.replace("\\\n", " ").splitlines()]
            expected = [0] * (len(codes) - 1) + [int(block.value) if block.mark == "exit" else 0]
            assert codes == expected, f"{block.place}: the example prints\n{output.getvalue()}"
    return re.sub(r"Compiling for this machine.*\n", "", output.getvalue())


def _command(line):
    """Run one line of shell, and return its exit code. `coldroute` runs in this process."""
    program, *arguments = shlex.split(line, comments=True)
    if program != "coldroute":
        done = subprocess.run([program, *arguments], capture_output=True, encoding="utf-8")
        print(done.stdout, done.stderr)
        return done.returncode
    try:
        main(arguments)
    except SystemExit as ended:
        return ended.code
    return 0


def _tokens(text):
    return re.findall(rf"\.\.\.|{CLOCK}|{NUMBER}|[^\s─]", text)


def _agree(shown, printed, approximate):
    if re.fullmatch(CLOCK, shown) and re.fullmatch(CLOCK, printed):
        return abs(_seconds(shown) - _seconds(printed)) <= CLOCK_TOLERANCE_S
    are_numbers = re.fullmatch(NUMBER, shown) and re.fullmatch(NUMBER, printed)
    if not (are_numbers and (approximate or "." in shown)):
        return shown == printed
    last_digit = 10 ** -len(shown.partition(".")[2])
    ours, theirs = (float(number.replace(",", "")) for number in (shown, printed))
    return math.isclose(ours, theirs, rel_tol=RELATIVE_TOLERANCE, abs_tol=1.5 * last_digit)


def _seconds(clock):
    return sum(int(part) * 60 ** (2 - place) for place, part in enumerate(clock.split(":")))
