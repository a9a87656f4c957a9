"""The subcommands. Each calls the library and prints its result."""
