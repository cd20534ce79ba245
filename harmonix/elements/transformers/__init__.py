"""Transformers and regulators."""
