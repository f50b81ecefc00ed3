"""The report: a period's results as one HTML file that needs no network."""
