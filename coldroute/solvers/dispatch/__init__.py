"""Orders that arrive during the day: the simulator, and a folder for each dispatching method."""
