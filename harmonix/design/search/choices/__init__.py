"""The search among combinations of drive treatments and active filters."""
