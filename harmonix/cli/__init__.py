"""Thin commands: options in, exit code out."""
