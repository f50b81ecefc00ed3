"""The cases that ship with the product, by the name that the command line takes."""

from data.demo import DEMO
from data.demo.bundle import Bundle
from data.demo.chile import CHILE

BUNDLED: dict[str, Bundle] = {bundle.name: bundle for bundle in (DEMO, CHILE)}
