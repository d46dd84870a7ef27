"""The ladder scheme: the message in one run, and then a tail of rungs that finds and repairs its blocks."""
