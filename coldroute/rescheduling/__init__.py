"""Applies events to a planned day, and plans the rest again. It uses no file and no SQL."""
