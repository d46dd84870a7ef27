"""One self-contained protected file. docs/formats/sherd.md is the format."""
