"""MIDI devices and files."""
