"""One Dagster asset for each step of the market, and the checks that guard it."""
