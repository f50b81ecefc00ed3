"""Bidders that act: each is a function from what a participant knows to its bids."""
