"""What is written: the model, one reader per format, and the chord graph."""
