"""A range of days on this machine: in turn, with their parts overlapping, or in blocks side by side."""
