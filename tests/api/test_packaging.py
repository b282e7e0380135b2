"""What a user installs: the wheel's files, its version, and the libraries that it asks for."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import fibreplan

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT, FOLDERS = PYPROJECT["project"], PYPROJECT["tool"]["setuptools"]["package-dir"]
TOOLS = ("dev", "docs")


def source_files():
    """Each file of the package, by its path in a wheel."""
    return {
        Path(*package.split("."), file.relative_to(ROOT / folder)).as_posix(): file
        for package, folder in FOLDERS.items()
        for file in (ROOT / folder).rglob("[!.]*.*")
        if "__pycache__" not in file.parts and is_shipped(package, file)
    }


def is_shipped(package, file):
    return package != "fibreplan.configs" or file.parent.name == "configs"  # the examples in its folders are not


def requirements(*, without=()):
    extras = [listed for extra, listed in PROJECT["optional-dependencies"].items() if extra not in without]
    return [Requirement(line) for listed in (PROJECT["dependencies"], *extras) for line in listed]


def imported_libraries(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.partition(".")[0]


def test_a_wheel_has_the_version_and_exactly_the_source_even_after_an_earlier_build(tmp_path):
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    for folder in FOLDERS.values():
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    (earlier_build := tmp_path / "build" / "lib" / "fibreplan").mkdir(parents=True)
    (earlier_build / "since_deleted.py").touch()

    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)

    with zipfile.ZipFile(tmp_path / "dist" / f"fibreplan-{fibreplan.__version__}-py3-none-any.whl") as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == source_files().keys()


def test_every_library_that_is_imported_is_declared():
    declared = {canonicalize_name(requirement.name) for requirement in requirements(without=TOOLS)}
    files = [file for file in source_files().values() if file.suffix == ".py"]
    imported = {module for file in files for module in imported_libraries(file)}
    libraries = imported - sys.stdlib_module_names - {"fibreplan"}
    assert "polars" in libraries
    providers = packages_distributions()
    assert [name for name in libraries if declared.isdisjoint(map(canonicalize_name, providers.get(name, ())))] == []


def test_every_requirement_is_pinned_within_its_bounds():
    lines = re.findall(r"^(.+)==(.+)$", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    pins = {canonicalize_name(name): version for name, version in lines}
    for requirement in requirements():
        if requirement.name not in ("fibreplan", "setuptools"):  # pip freeze lists neither
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier, requirement
