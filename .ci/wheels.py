"""Check that every pin has a wheel for each platform and Python that the manual promises. Nothing is installed.

Standard input is the pins as a pylock.toml, which lists their wheels. `make wheels` gives it.
"""

import sys
import tomllib
from itertools import product
from urllib.parse import unquote

from packaging import tags
from packaging.markers import Marker
from packaging.utils import parse_wheel_filename

PYTHONS = [(3, 11), (3, 12), (3, 13), (3, 14)]
NEEDS_A_COMPILER = {("watchdog", "darwin", (3, 14))}
"""docs/interface.md names these."""


def _linux(machine: str) -> list[str]:
    versions = ("1", "2010", "2014", *(f"_2_{glibc}" for glibc in range(5, 29)))
    return [f"manylinux{version}_{machine}" for version in versions]


PLATFORMS = {
    ("linux", "x86_64"): _linux("x86_64"),
    ("linux", "aarch64"): _linux("aarch64"),
    ("darwin", "x86_64"): list(tags.mac_platforms((13, 0), "x86_64")),
    ("darwin", "arm64"): list(tags.mac_platforms((13, 0), "arm64")),
    ("win32", "AMD64"): ["win_amd64"],
}


def _wheel_tags(package: dict) -> set[tags.Tag]:
    names = (wheel.get("name") or unquote(wheel["url"].rpartition("/")[2]) for wheel in package.get("wheels", ()))
    return {tag for name in names for tag in parse_wheel_filename(name)[3]}


def main() -> None:
    packages = [(package, _wheel_tags(package)) for package in tomllib.load(sys.stdin.buffer)["packages"]]
    lacking = []
    for python, ((system, machine), platforms) in product(PYTHONS, PLATFORMS.items()):
        version, interpreter = "{}.{}".format(*python), "cp{}{}".format(*python)
        usable = {*tags.cpython_tags(python, [interpreter], platforms), *tags.compatible_tags(python, None, platforms)}
        environment = {"sys_platform": system, "platform_machine": machine, "python_full_version": f"{version}.0"}
        for package, offered in packages:
            is_needed = "marker" not in package or Marker(package["marker"]).evaluate(environment)
            if is_needed and not offered & usable and (package["name"], system, python) not in NEEDS_A_COMPILER:
                lacking.append(f"{package['name']} has no wheel for Python {version} on {system} {machine}.")
    sys.exit("\n".join(lacking) or 0)


if __name__ == "__main__":
    main()
