"""Tables to the terminal, CSV, JSON and Markdown."""
