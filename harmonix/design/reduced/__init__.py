"""Evaluates the judge's criteria for many candidates at once, on reduced networks."""
