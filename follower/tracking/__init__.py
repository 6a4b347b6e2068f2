"""From evidence to a position."""
