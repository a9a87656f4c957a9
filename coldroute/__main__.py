"""Lets `python -m coldroute` run the command line."""

from coldroute.cli.main import main

main()
