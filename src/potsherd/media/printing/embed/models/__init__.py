"""Meshes and 3MF projects: puts a codeword into a model before it is sliced."""
