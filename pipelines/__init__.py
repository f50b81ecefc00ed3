"""Definitions, jobs, schedules, the command line and reports."""
