"""Every link, anchor and source path in the docs leads somewhere."""

import re

import pytest

from tests.docs.pages import FENCED, PAGES, ROOT

LINK = re.compile(r"\]\((?!\w+://)([^)#]*)#?([^)]*)\)")
SOURCE_PATH = re.compile(r"(?<![\w/.-])(?:coldroute|tests|scripts|benchmarks|examples)/[\w./-]*")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Return the anchors that GitHub gives a page's headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for name, anchor in LINK.findall(prose(page)):
        yield (page.parent / name).resolve() if name else page, anchor


@each_page
def test_links_and_anchors_resolve(page):
    broken = [
        f"{target}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


@each_page
def test_named_source_paths_exist(page):
    paths = {path.rstrip(".") for path in SOURCE_PATH.findall(page.read_text(encoding="utf-8"))}
    assert sorted(path for path in paths if not (ROOT / path).exists()) == []


def test_the_readme_lists_every_page():
    listed = {target for target, _ in links(ROOT / "README.md")}
    assert [page for page in ROOT.glob("docs/**/*.md") if page.resolve() not in listed] == []
