"""What an asset would earn at given prices. No market run uses it."""
