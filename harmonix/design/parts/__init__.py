"""What a bank is made of, and what it costs."""
