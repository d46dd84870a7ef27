"""What `archive repair` writes, and how."""
