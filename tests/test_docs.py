"""Every command and snippet of the manual is run, page by page, against a live server."""

import re

import pytest

from service.settings import Settings
from tests.support.manual import BLOCK, ROOT, run_snippets

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_snippets_run(server, page, tmp_path):
    run_snippets(page, server.new_user(), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_benchmark_commands_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", text))
    benchmarks = re.findall(r"python -m benchmarks\.(\w+)", text)
    paths = [page.parent / link for link in links]
    paths += [ROOT / f"benchmarks/{name}.py" for name in benchmarks if name != "NAME"]
    assert [path for path in paths if not path.exists()] == []


def test_the_operators_page_names_every_setting():
    page = (ROOT / "docs/operations.md").read_text(encoding="utf-8")
    assert [name for name in Settings.model_fields if f"{name.upper()}`" not in page] == []
