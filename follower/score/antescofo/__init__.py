"""Antescofo's text scores: the events to follow, and the messages that hang on them."""
