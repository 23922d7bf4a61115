"""Imports point down the layers and make no circle, and only the window touches Qt or napari."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "src" / "napari_odin"
LAYERS = [
    *("cli", "api", "gui", "writing", "figures", "review", "reading", "studies"),
    *("verdict", "model", "passes", "cohort"),
]
MOST_FILES_IN_A_FOLDER = 12
WINDOW_ONLY = {"napari", "magicgui", "qtpy", "superqt", "PyQt5", "PyQt6", "PySide6", "vispy"}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    files = [path for path in PACKAGE.rglob("*.py") if layer_of(path) == layer]
    assert files
    for path in files:
        for package, *inner in imports_of(path):
            assert layer == "gui" or package not in WINDOW_ONLY, f"{path} imports {package}"
            if package == "napari_odin" and inner != ["__version__"]:
                assert inner[:1] and inner[0] in LAYERS[LAYERS.index(layer) :], f"{path}: {inner}"


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and for type checking count too."""
    files = {
        ("napari_odin", *path.relative_to(PACKAGE).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {
        name: {tuple(parts[:end]) for parts in imports_of(path) for end in (-1, None)} & set(files)
        for name, path in files.items()
    }
    assert sum(map(len, graph.values())) > len(files)
    TopologicalSorter(graph).prepare()


def test_no_import_is_hidden_behind_a_name():
    by_name = [p for p in PACKAGE.rglob("*.py") if "import_module" in p.read_text("utf-8")]
    assert set(by_name) == {PACKAGE / "__init__.py", PACKAGE / "cli" / "entry.py"}


def test_no_folder_is_a_long_flat_list():
    for start in PACKAGE.rglob("__init__.py"):
        assert len(list(start.parent.glob("[!_]*.py"))) <= MOST_FILES_IN_A_FOLDER, start.parent


def test_every_file_belongs_to_a_layer():
    assert {layer_of(path) for path in PACKAGE.rglob("*.py")} == {*LAYERS, "__init__"}


def test_a_whole_analysis_loads_neither_qt_nor_napari(tmp_path):
    program = f"""
import sys, napari_odin as odin
assert "pandas" not in sys.modules
odin.export(odin.detect(odin.sample_cohort(30)), {str(tmp_path)!r})
print(sorted({WINDOW_ONLY} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
