"""One change to the build. pyproject.toml describes the package."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildAfresh(build_py):
    """setuptools ships whatever an earlier build left in build/lib, even the modules that have since been deleted."""

    def run(self) -> None:
        shutil.rmtree(Path(self.build_lib, "fibreplan"), ignore_errors=True)
        super().run()


setup(cmdclass={"build_py": BuildAfresh})
