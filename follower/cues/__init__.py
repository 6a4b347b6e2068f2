"""Cue sheets, their messages, and MIDI clock."""
