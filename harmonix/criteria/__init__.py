"""What is measured at a place, and its limit. Nothing else reads the limit tables."""
