"""The manual's examples run, and its links lead somewhere. The tutorial has a test of its own."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from matplotlib import pyplot
from PIL import Image

from varexp.checks import sample_image

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    page for page in PAGES if page.name != "extending.md" and re.search("```(python|sh)", page.read_text("utf-8"))
]
COMMANDS = ("varexp run", "varexp restore", "varexp list")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def varexp_command(line, folder):
    words = shlex.split(line, comments=True)[1:]
    extra = ["--no-mlflow"] * (words[0] == "run")
    return subprocess.run([sys.executable, "-m", "varexp", *words, *extra], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pixels = (255 * sample_image((64, 80)).clip(0, 1)).astype(np.uint8)
    (tmp_path / "scans").mkdir()
    for folder in (tmp_path, tmp_path / "scans"):
        tifffile.imwrite(folder / "noisy.tif", pixels)
        Image.fromarray(pixels).save(folder / "noisy.png")
    commands = [line for line in "\n".join(blocks(page, "sh")).splitlines() if line.startswith(COMMANDS)]
    assert commands or blocks(page, "python"), "the page has no example that this test can run"
    if page.name == "store.md":  # Its examples read a store.
        commands.insert(0, "varexp run dataset.size=32")
    for line in commands:
        done = varexp_command(line, tmp_path)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
    namespace = {}
    for block in blocks(page, "python"):
        exec(block, namespace)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("script", sorted(ROOT.glob("docs/gallery/*.py")), ids=lambda script: script.stem)
def test_a_script_of_the_gallery_makes_its_picture_without_a_warning(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.close(runpy.run_path(script)["figure"])
    made, shown = (np.asarray(Image.open(folder / f"{script.stem}.png"), float) for folder in (tmp_path, script.parent))
    assert made.shape == shown.shape and np.abs(made - shown).mean() < 4


def test_the_generated_pages_are_current():
    """In a process of its own, since click keeps a command's help option as its first caller spelt it."""
    program = (
        "import runpy, sys; pages = runpy.run_path(sys.argv[1])['pages']();"
        "print(*(page.name for page, text in pages.items() if page.read_text('utf-8') != text))"
    )
    command = [sys.executable, "-c", program, ROOT / "docs" / "hooks" / "write_reference.py"]
    assert subprocess.check_output(command, text=True).split() == [], "run `make reference`"


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("results/README.md")], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
