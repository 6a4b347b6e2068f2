"""Whole takes: best paths, refinement, metrics, exports and splicing."""
