"""Seeded draws of what may happen. docs/how-to/studies.md gives the methods."""
