"""The report of a case: one web page to file or print."""
