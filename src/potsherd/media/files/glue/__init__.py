"""Recovery data beside a file or folder: the ladder scheme in bytes. docs/formats/glue.md is the format."""
