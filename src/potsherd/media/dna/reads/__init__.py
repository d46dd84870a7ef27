"""What is done to reads without knowing their pool: pairing, trimming, assembly, clustering and consensus."""
