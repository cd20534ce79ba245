"""What every layer shares: errors, declared fields, tables and files."""
