"""The reduced network, on which a search estimates many candidates at once."""
