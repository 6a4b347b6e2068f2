"""Audio files are decoded in a process of their own: a damaged one can crash or hang native code."""
