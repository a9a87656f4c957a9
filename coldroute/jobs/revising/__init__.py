"""`reschedule`: a stored plan, revised for what has happened since."""
