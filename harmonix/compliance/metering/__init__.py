"""Reads a solved network as meters would, for the criteria."""
