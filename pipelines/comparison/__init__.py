"""Scenarios side by side, over the days that they share."""
