"""The search among passive banks."""
