"""An archive: a folder that is protected in groups, so that it can be large, and can change."""
