"""Every problem a user can cause. The message is one sentence: the thing, the cause, the way out."""

CHECK_THE_PIECE = "Check that it is the same piece, or say how it differs with --solo or --transpose."


class FollowerError(Exception):
    """The root of all of Follower's own errors."""


class ScoreError(FollowerError):
    """A score cannot be read, or lacks the part or place that was asked for."""


class TakeError(FollowerError):
    """A take cannot be read, or is not a performance of the score."""


class DeviceError(FollowerError):
    """A sound card, MIDI port or socket cannot be used."""
