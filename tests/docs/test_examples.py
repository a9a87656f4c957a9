"""The examples of the guides and the README run, and print what the pages show."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import coldroute
from coldroute.ingest.demo_inputs import EXTRACT
from tests.docs.pages import ROOT, blocks, matches, run_examples

FIRST_GUIDE = ROOT / "docs/guides/plan-a-day.md"
LATER_GUIDES = sorted(set(FIRST_GUIDE.parent.glob("*.md")) - {FIRST_GUIDE})


@pytest.fixture(scope="module")
def _shared_demo(tmp_path_factory):
    """Run the demo once, and give each example that calls it a copy."""
    report = coldroute.demo(out=tmp_path_factory.mktemp("demo"))

    def copy(*, out="coldroute-demo", search=None):
        return replace(report, folder=shutil.copytree(report.folder, Path(out)))

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(vars(coldroute), "demo", copy)
        yield


@pytest.fixture(scope="module")
def first_day(_shared_demo, tmp_path_factory):
    """The folder that the first guide leaves, in which each of the others begins."""
    folder = tmp_path_factory.mktemp("guides")
    run_examples(blocks(FIRST_GUIDE), folder)
    return folder


def test_the_first_guide(first_day):
    assert (first_day / "plan" / "report.html").exists()


@pytest.mark.parametrize("guide", LATER_GUIDES, ids=lambda guide: guide.stem)
def test_a_later_guide(guide, first_day, tmp_path):
    folder = shutil.copytree(first_day, tmp_path / "guide")
    shutil.copy(EXTRACT, folder / "city.osm.pbf")  # in place of the reader's download
    run_examples(blocks(guide), folder)


@pytest.mark.usefixtures("_shared_demo")
def test_the_python_example_of_the_readme_runs_in_an_empty_folder(tmp_path):
    examples = [block for block in blocks(ROOT / "README.md") if block.language != "sh"]
    assert [block.language for block in examples] == ["python", "text"]
    run_examples(examples, tmp_path)


@pytest.mark.parametrize(
    ("printed", "is_same"),
    [
        ("van-1 07:00 6 100.00 in 0.1 s", True),
        ("van-1   06:59   6\n101.50 in 12 s", True),
        ("van-2 07:00 6 100.00 in 0.1 s", False),
        ("van-1 07:10 6 100.00 in 0.1 s", False),
        ("van-1 07:00 7 100.00 in 0.1 s", False),
        ("van-1 07:00 6 110.00 in 0.1 s", False),
        ("van-1 07:00 6 100.00 in 0.1 s, and more", False),
    ],
)
def test_only_measurements_and_elided_text_may_differ(printed, is_same):
    assert matches("van-1 07:00 6 100.00 in ... s", printed) == is_same
