"""`follower view`: takes beside their score, to hear, correct, export and splice."""
