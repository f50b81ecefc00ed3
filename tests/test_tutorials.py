"""Every tutorial runs as it is written, prints what it says, and ends in a picture.

A page's `sh` and `python` blocks are run in order, in an empty folder. Each line of a `text` block must have been
printed by the block before it, but for its spacing and any `...`. A notebook's cells are taken the same way.
A page that starts "in the folder of" another goes on in the folder that the other left.
"""

import ast
import json
import re
import shlex
import subprocess
from contextlib import redirect_stdout
from functools import cache
from io import StringIO
from pathlib import Path

import pytest
from plotly.graph_objects import Figure

from tests.command import gridclear

TUTORIALS = Path(__file__).parents[1] / "docs/tutorials"
CHECKED_ELSEWHERE = ("first-market.md",)
"""It runs two whole days of real time. `test_manual` checks its figures."""
PAGES = sorted(page for page in TUTORIALS.glob("*.*") if page.name not in CHECKED_ELSEWHERE)
MOST_LINES = 19
DRAWS = 2
"""In place of a page's own number, to save time."""
_HERE_DOCUMENT = r"(?<=<<END)\n.*?^END$"


def blocks(page):
    """Each as its language and its text."""
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        return [("python", "".join(c["source"])) for c in json.loads(text)["cells"] if c["cell_type"] == "code"]
    return re.findall(r"^```(sh|python|text)\n(.*?)^```", text, flags=re.S | re.M)


class Reader:
    """Types each block in, and keeps what it printed and whether it drew."""

    def __init__(self):
        self.names, self.printed, self.drew = {"__name__": "__main__"}, "", False

    def follow(self, language, text):
        if language == "text":
            printed = " ".join(self.printed.split())
            for part in (" ".join(each.split()) for line in text.splitlines() for each in line.split("...")):
                assert part in printed, self.printed
            return
        before, self.printed = pictures(), ""
        last = self.python(text) if language == "python" else self.shell(text)
        self.drew = isinstance(last, Figure) or bool(pictures() - before)

    def python(self, text):
        """Returns the value of a last expression, which a notebook would show."""
        tree = ast.parse(text)
        last = (
            tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.Constant(None, lineno=1, col_offset=0)
        )
        with redirect_stdout(StringIO()) as output:
            exec(compile(tree, "tutorial", "exec"), self.names)
            value = eval(compile(ast.Expression(last), "tutorial", "eval"), self.names)
        self.printed = output.getvalue() + ("" if value is None else repr(value))
        return value

    def shell(self, text):
        """`gridclear` is called in this process, which saves its imports."""
        for command in re.findall(rf"^[^\n]*{_HERE_DOCUMENT}|^[^\n]+", text.replace("\\\n", " "), flags=re.S | re.M):
            if command.startswith("gridclear "):
                self.printed += gridclear(*shlex.split(command, comments=True)[1:]).output
            else:
                self.printed += subprocess.check_output(["sh", "-ec", command], text=True)


def pictures():
    return {(file, file.stat().st_mtime_ns) for file in Path().glob("*.html") if "plotly" in file.read_text("utf-8")}


def typed(language, text):
    """Lines of commands and code. What goes into a file of data does not count, nor does a block marked as data."""
    if language == "text" or text.startswith("# Data"):
        return 0
    lines = re.sub(rf"^[^\n]*{_HERE_DOCUMENT}", "", text, flags=re.S | re.M).splitlines()
    return sum(bool(line.strip()) and not line.startswith("#") for line in lines)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """Follows a page once, and gives its folder and whether it ended in a picture."""

    @cache
    def follow(page):
        earlier = re.search(r"in the folder of \[[^]]*\]\(([\w-]+\.md)\)", page.read_text("utf-8"))
        folder = follow(page.with_name(earlier[1]))[0] if earlier else tmp_path_factory.mktemp("tutorial")
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            patch.delenv("GRIDCLEAR_HOME", raising=False)
            reader = Reader()
            for language, text in blocks(page):
                reader.follow(language, re.sub(r"(--draws |draws=)\d+", rf"\g<1>{DRAWS}", text))
        return folder, reader.drew

    return follow


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_tutorial_runs_and_ends_in_a_picture(page, followed):
    assert followed(page)[1]
    assert sum(typed(*block) for block in blocks(page)) <= MOST_LINES
