"""Print constraints that hold each dependency in pyproject.toml at its lower bound, for `make test-lowest`."""

import re
import tomllib
from pathlib import Path

TOOLS = ("dev", "docs")  # extras that no user of the product installs

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
requirements = list(project["dependencies"])
for extra, listed in project["optional-dependencies"].items():
    if extra not in TOOLS:
        requirements += listed

for requirement in requirements:
    bound = re.match(r"([\w.-]+)[^;]*?(?:>=|==|~=)([\w.]+)", requirement)
    if not bound:
        raise SystemExit(f"pyproject.toml: {requirement} has no lower bound.")
    print(f"{bound[1]}=={bound[2]}")
