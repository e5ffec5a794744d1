"""What was released must stay. `public_names.txt` only ever grows."""

import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PUBLIC = [line.split() for line in (ROOT / "tests/public_names.txt").read_text().splitlines()]


@pytest.mark.parametrize("line", PUBLIC, ids=lambda line: line[0])
def test_the_public_names_are_those_that_were_promised(line):
    module = import_module(line[0])

    assert sorted(module.__all__) == sorted(line[1:])
    assert [name for name in line[1:] if not hasattr(module, name)] == []


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_somewhere_and_its_front_pages_list_every_page():
    pages, broken = sorted(ROOT.glob("docs/**/*.md")), []
    for page in [*ROOT.glob("*.md"), *pages]:
        for name, anchor in re.findall(r"\]\((?!http)([^)# ]*)#?([^) ]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")

    fronts = [ROOT / "docs/index.md", ROOT / "docs/validation/index.md"]
    listed = {
        front.parent / name
        for front in fronts
        for name in re.findall(r"\]\((.*?)\)", front.read_text())
    }
    assert broken == []
    assert [page.name for page in pages if page not in {*listed, *fronts}] == []
