"""Tables that inform beside a verdict."""
