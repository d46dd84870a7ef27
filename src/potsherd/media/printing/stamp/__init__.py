"""A stamp: an identifier in the small shifts of sliced layers. Writes one into G-code, and reads it back."""
