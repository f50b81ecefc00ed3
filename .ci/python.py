"""Prints the Python that `make` builds its environment on, unless one is named with PYTHON=.

That is `python3`, or the system's build of the same version where `python3` was built without optimisation. pyenv
builds it so by default, and Gridclear then takes a fifth longer.
"""

import os
import subprocess
import sys
import sysconfig

SYSTEM = "/usr/bin/python{}.{}".format(*sys.version_info)


def can_make_an_environment(python: str) -> bool:
    """Debian keeps `ensurepip` in a package of its own."""
    probe = [python, "-c", "import ensurepip, sqlite3"]
    return os.access(python, os.X_OK) and not subprocess.run(probe, capture_output=True, check=False).returncode


is_optimised = "--enable-optimizations" in (sysconfig.get_config_var("CONFIG_ARGS") or "")
print(SYSTEM if not is_optimised and can_make_an_environment(SYSTEM) else "python3")
