"""The kinds of file that a table comes in. Each is read into rows of text."""
