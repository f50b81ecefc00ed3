"""The DC network: shift factors, contingencies and limits."""
