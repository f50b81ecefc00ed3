"""A file for each run: its horizon, its demand and what it fixes. The rest turn a case into their inputs."""
