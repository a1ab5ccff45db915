"""Print a pip constraints file that pins each dependency in the given pyproject.toml to its lower bound."""

import re
import sys
import tomllib
from pathlib import Path


def lowest_pin(requirement: str) -> str:
    """Return `name==version` for `name>=version`. A requirement with no lower bound is an error."""
    bounded = re.match(r"([\w.-]+)[^;]*>=\s*([\w.]+)", requirement)
    if bounded is None:
        raise SystemExit(f"the requirement {requirement!r} has no lower bound; write it as name>=version")
    name, version = bounded.groups()
    return f"{name}=={version}"


def user_requirements(pyproject: Path) -> list[str]:
    """Return the requirements of the package and of each extra but `dev`."""
    project = tomllib.loads(pyproject.read_text())["project"]
    requirements = list(project["dependencies"])
    for extra, listed in project["optional-dependencies"].items():
        if extra != "dev":
            requirements += listed
    return requirements


if __name__ == "__main__":
    for requirement in user_requirements(Path(sys.argv[1])):
        print(lowest_pin(requirement))
