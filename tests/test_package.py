"""The package as a whole: what it loads, what it exports, and the examples in its manual."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import released

import qvoter as qv

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python(code, *flags, cwd=None):
    return subprocess.run(
        [sys.executable, *flags, "-c", code], cwd=cwd, capture_output=True, text=True
    )


def test_importing_and_the_command_line_load_nothing_heavy():
    heavy = {"matplotlib", "PyDSTool", "numpy", "scipy", "xarray"}
    printed = python(f"import sys, qvoter.cli; print(sorted(set(sys.modules) & {heavy}))")
    assert printed.stdout == "[]\n"


def test_python_started_in_the_checkout_finds_the_compiled_module():
    printed = python("import qvoter; print(qvoter.Complete(n=3).sample(0).edge_count)", cwd=ROOT)
    assert printed.stdout == "3\n"


def test_sources_with_nothing_installed_explain_themselves(tmp_path):
    shutil.copytree(ROOT / "qvoter", tmp_path / "qvoter", ignore=shutil.ignore_patterns("*.so"))
    assert "pip install ." in python("import qvoter", "-S", cwd=tmp_path).stderr


def test_the_reference_lists_exactly_the_public_names():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^   (\w+)$", page, flags=re.MULTILINE)) == sorted(qv.__all__)


def test_one_version_everywhere():
    for name in ("pyproject.toml", "CMakeLists.txt", "CITATION.cff"):
        assert qv.__version__ in (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda page: page.name
)
@pytest.mark.long("README")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for example in re.findall(r"^```python\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL):
        exec(example, names)
    plt.close("all")
    assert "qv" in names


@pytest.mark.long("names", "flags")
@pytest.mark.parametrize("kind", released.SURFACE)
def test_what_was_released_is_still_there(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    today = set(released.SURFACE[kind]())
    records = list((ROOT / "tests" / "data").glob("released-*.json"))
    assert records
    for record in records:
        assert set(json.loads(record.read_text())[kind]) - today == set()


@pytest.mark.long
def test_the_papers_scripts_run(tmp_path):
    script = ROOT / "scripts" / "paper" / "reproduce.py"
    subprocess.run([sys.executable, script, "--smallest", "--out", tmp_path], check=True)
    assert len(list(tmp_path.glob("fig*.png"))) == 12
    assert "|" in (tmp_path / "tables.md").read_text(encoding="utf-8")
