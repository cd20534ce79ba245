"""Automatic detuned banks."""
