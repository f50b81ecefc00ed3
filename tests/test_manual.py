"""The manual's links lead somewhere, the code that it names exists, and its tutorial gives what it says."""

import ast
import re
from datetime import date
from pathlib import Path

import pytest

from assets.figures import key_figures
from data.reader import read_case
from solvers.chain import clear_day

ROOT = Path(__file__).parents[1]
CONTENTS = ROOT / "docs/README.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def anchors(page):
    """The anchors that GitHub gives the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link, as the file that it names and the anchor in it."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def test_every_relative_link_and_anchor_resolves():
    broken = [
        f"{page.relative_to(ROOT)}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_the_contents_list_every_page():
    listed = {file for file, _ in links(CONTENTS)}
    assert set(PAGES) - listed == {ROOT / "README.md", CONTENTS}


def test_every_page_that_the_code_names_exists():
    packages = ("assets", "benchmarks", "data", "gridclear", "pipelines", "solvers")
    sources = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    named = {path for file in sources for path in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8"))}
    assert named
    assert not [path for path in named if not (ROOT / path).exists()]


def definitions(node, prefix=""):
    """Functions and classes at any depth. A method has its class before it."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef | ast.ClassDef):
            yield prefix + child.name
        yield from definitions(child, f"{child.name}." if isinstance(child, ast.ClassDef) else "")


def test_every_function_that_a_link_names_is_in_that_file():
    named = {
        ((page.parent / path).resolve(), name)
        for page in PAGES
        for name, path in re.findall(r"\[`([\w.]+)`\]\(([^)]+\.py)\)", prose(page))
    }
    defined = {file: set(definitions(ast.parse(file.read_text("utf-8")))) for file in {file for file, _ in named}}
    assert len(named) > 100
    assert not [f"{file.relative_to(ROOT)}: {name}" for file, name in named if name not in defined[file]]


def test_every_path_in_the_repository_that_the_manual_names_exists():
    pattern = r"(?<![\w/.-])(?:assets|benchmarks|data|docs|pipelines|solvers|tests)/[\w/.-]*[\w/]"
    named = {(page.name, path) for page in PAGES for path in re.findall(pattern, page.read_text("utf-8"))}
    assert not [(page, path) for page, path in named if not (ROOT / path).exists()]


def test_the_tutorials_case_gives_its_figures(tmp_path):
    page, day = (ROOT / "docs/tutorials/first-market.md").read_text("utf-8"), date(2026, 3, 2)
    for name, text in re.findall(r"cat > (\S+) <<END\n(.*?)^END", page, flags=re.S | re.M):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    for scenario, expected in (("base", (28.57, 52_000)), ("upgrade", (20, 52_000 - 7200))):
        results = clear_day(read_case(tmp_path / "first", scenario=scenario), day, through="ifm")
        found = key_figures({name: results.read(name, day) for name in ("lmp", "schedules")})
        assert (found["mean_lmp"], found["as_bid_cost"]) == pytest.approx(expected, abs=0.005)
