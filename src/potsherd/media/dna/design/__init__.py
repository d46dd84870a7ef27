"""What a pool is designed for: its primers, the reach of its reads, and its channel."""
