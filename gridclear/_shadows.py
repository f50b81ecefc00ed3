"""Our packages have common names, and a script's own folder comes first on the import path."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("assets", "data", "pipelines", "solvers")


def require_own_packages() -> None:
    """A plain folder of the same name is no obstacle, as Python prefers a package with an `__init__.py`."""
    root = Path(__file__).resolve().parents[1]
    for name in _PACKAGES:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(find_spec(name), "origin", None)
        if origin is None or Path(origin).resolve() != root / name / "__init__.py":
            raise ImportError(
                f'{origin or "Another module"} shadows Gridclear\'s package "{name}". Rename it, or work from another '
                f"folder, and start Python again. A folder {name}/ with no __init__.py is no obstacle."
            )
