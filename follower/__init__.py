"""A score follower."""
