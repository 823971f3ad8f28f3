"""`python -m irslink` is the command."""

from irslink.cli.main import main

main()
