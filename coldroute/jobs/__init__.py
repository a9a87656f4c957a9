"""One module for each command. Each reads its inputs, calls the engine, stores and writes."""
