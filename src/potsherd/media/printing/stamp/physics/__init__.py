"""Judges stamped G-code from what it and the original make a printer do, without the plan or any comment."""
