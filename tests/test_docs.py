"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import napari_odin as odin
from napari_odin.cli import main
from napari_odin.studies.sample import sample_traits

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
COMMAND = re.compile(r"napari-odin (run|export|impact|atlases)\b")


def examples(page):
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if language == "python":
            yield language, code
        elif language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            yield from ((language, line) for line in lines if COMMAND.match(line))


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample = odin.sample_cohort()
    np.savez("cohort.npz", matrices=sample.matrices, ids=sample.ids)
    sample_traits(sample).to_csv("participants.tsv", sep="\t", index=False)
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            assert not main(shlex.split(code, comments=True)[1:]), code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        headings = (
            re.findall(r"^#+ (.+)", path.read_text("utf-8"), re.M)
            if anchor and path.exists()
            else []
        )
        anchors = [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
        if not path.exists() or (anchor and anchor not in anchors):
            broken.append(target)
    assert not broken
