"""The server of `follower app`: the library, the stand and the reports."""
