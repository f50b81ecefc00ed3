"""Validation against published results, and speed against other tools. Run `python -m benchmarks --help`."""
