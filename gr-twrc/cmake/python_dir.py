"""Print the folder for Python packages under the prefix given, relative to it."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [
    folder.relative_to(prefix)
    for folder in map(Path, [*sys.path, *site.getsitepackages()])
    if folder.name.endswith("-packages") and prefix in folder.parents
]
usual = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
print(next((folder for folder in searched if folder.parts[0].startswith("lib")), usual))
