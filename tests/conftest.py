import os

# The tests already share the cores among themselves.
os.environ["GRIDCLEAR_CORES"] = "1"
