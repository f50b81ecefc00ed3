"""The Dagster code location.

It serves the case in `GRIDCLEAR_CASE` (default: the demo), with results in `GRIDCLEAR_HOME`. `gridclear ui` sets both.
"""

from pipelines.cli import tune_interpreter
from pipelines.environment import from_environment
from pipelines.location import definitions

# Each run from the UI starts here, in a process of its own.
tune_interpreter()
defs = definitions(from_environment())
