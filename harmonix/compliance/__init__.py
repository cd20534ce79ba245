"""Limit tables, verdicts and equipment duty."""
