"""Helpers that the tests and the reference scripts share."""
