"""The market: frames in, frames out. No Dagster, no files, no clock."""
