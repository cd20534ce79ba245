"""The ways of choosing a bank."""
