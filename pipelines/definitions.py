"""The Dagster code location.

It serves the case in `GRIDCLEAR_CASE` (default: the demo), with results in `GRIDCLEAR_HOME`. `gridclear ui` sets both.
"""

from pipelines.environment import from_environment
from pipelines.location import definitions

defs = definitions(from_environment())
