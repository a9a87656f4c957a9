"""The use cases. Each public function here is one command of the command line."""
