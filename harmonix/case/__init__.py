"""YAML text to a validated case, and back."""
