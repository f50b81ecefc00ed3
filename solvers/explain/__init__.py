"""Why a price is what it is, and why a resource ran, from stored results and the case. No market is solved again."""
