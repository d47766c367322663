"""The limits on the shape of the source tree."""

import ast
import graphlib
import tomllib
from collections import Counter
from importlib import import_module
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["root_packages"]
MODULES = [module for package in PACKAGES for module in (ROOT / package).rglob("*.py")]
FOLDERS = Counter(module.parent.relative_to(ROOT) for module in MODULES)


def test_no_folder_has_over_14_modules():
    assert {str(folder): count for folder, count in FOLDERS.items() if count > 14} == {}


def test_every_folder_is_a_package_that_says_what_it_is_for():
    inits = [ROOT / folder / "__init__.py" for folder in FOLDERS]
    assert [init for init in inits if not (init.exists() and ast.get_docstring(ast.parse(init.read_text())))] == []


@pytest.mark.parametrize("name", PACKAGES)
def test_a_package_offers_its_entry_points(name):
    package = import_module(name)
    assert package.__all__ and [entry for entry in package.__all__ if not hasattr(package, entry)] == []


def test_the_manual_shows_every_package_and_its_folders():
    shown = (ROOT / "docs" / "contributing.md").read_text()
    assert [str(folder) for folder in FOLDERS if len(folder.parts) < 3 and f"{folder.name}/" not in shown] == []


def test_no_module_is_in_an_import_circle():
    """Imports inside functions, and those for types only, count too."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    assert len(graph.modules) == len(MODULES)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    graphlib.TopologicalSorter(imports).prepare()
