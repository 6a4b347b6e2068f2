"""What answers the player: cues, the accompanist and its sound."""
