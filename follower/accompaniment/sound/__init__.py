"""Instruments, which turn `play` and `release` events into samples."""
