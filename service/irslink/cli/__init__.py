"""The `irslink` command."""
