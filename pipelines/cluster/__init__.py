"""Runs on several machines, through Dagster's Celery run launcher, PostgreSQL and Redis."""
