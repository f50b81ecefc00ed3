"""What is known: the table catalogue, settings, calendar, cases and stored results."""
