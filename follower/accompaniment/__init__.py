"""When to play the other parts, how to play them, and what they sound through."""
