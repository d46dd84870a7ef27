"""From a picture of a piece to its layers."""
