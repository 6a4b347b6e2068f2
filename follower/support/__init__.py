"""Compiling, atomic files, and reading text and tables. Knows no music."""
