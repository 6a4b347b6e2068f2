"""One run, from a source to its sinks."""
