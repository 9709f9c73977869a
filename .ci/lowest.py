"""Print pip constraints that hold each dependency of the package at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
requirements = set(project["dependencies"])
for extra, needed in project["optional-dependencies"].items():
    if extra not in ("bench", "dev"):
        requirements.update(needed)
for requirement in sorted(requirements):
    bound = re.match(r"([\w-]+)(?:\[.*\])?[>=]=([\d.]+)", requirement)
    if not bound:
        raise SystemExit(f"{requirement} has no lower bound")
    print(f"{bound[1]}=={bound[2]}")
