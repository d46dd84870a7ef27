"""What `recover` does with an archive: rebuilds it from a heap or a disk image."""
