"""Makes the pitch network's weights from synthesised music."""
