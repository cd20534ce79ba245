"""Where banks should go."""
