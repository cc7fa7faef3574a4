"""Print the lowest version of each dependency that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["dask"]):
    found = re.match(r"([\w.-]+)[>=]=([\w.]+)", requirement)
    if not found:
        raise SystemExit(f"pyproject.toml gives {requirement} no lowest version. Add one, as in name>=1.2.")
    print(f"{found[1]}=={found[2]}")
