"""The conditions in which a case is judged."""
