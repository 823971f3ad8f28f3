"""irslink."""
