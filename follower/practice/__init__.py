"""Practising: reports on takes, and profiles of how one player takes a piece."""
