"""Profiles of how one player takes a piece."""
