"""Limits on use over a month or a year: what they are worth, and what each day may take (ECCO, 2.1.8)."""
