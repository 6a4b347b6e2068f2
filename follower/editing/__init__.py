"""Edit lists and splices."""
