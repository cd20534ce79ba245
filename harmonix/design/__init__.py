"""Filter sizing and bank design."""
