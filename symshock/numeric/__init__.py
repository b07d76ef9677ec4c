"""Kernels on balls and arrays. Nothing here knows SymPy or a model."""
