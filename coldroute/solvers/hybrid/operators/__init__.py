"""The parts of a move: ruin by string removal or tail exchange, and greedy insertion."""
