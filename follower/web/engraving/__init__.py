"""Engraving with verovio, a line at a time, in a process of its own."""
