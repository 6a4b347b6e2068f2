"""The constants that were tuned. `benchmarks/tune.py` searches them.

Costs and biases are natural logarithms of probabilities or odds. Spreads are of logarithms of time.
"""

from dataclasses import astuple, dataclass, fields

import numpy as np


@dataclass(frozen=True)
class Tuned:
    # Evidence from the pitch network.
    first: float = 0.21  # weight per frame of "this note began 0-20 ms ago"
    attack: float = 0.34  # the same for 20-40 ms
    middle: float = 0.12  # for 40-70 ms
    late: float = 0.08  # for 70-120 ms
    last: float = 0.02  # for 120-200 ms
    sustain: float = 0.028  # weight per frame of "this note sounds"
    stale: float = 40.0  # frames of sounding after which a note's evidence is halved
    missed: float = 40.0  # the same for a note that does not sound
    attack_floor: float = 0.003  # added to the probability of an attack before its logarithm
    sustain_floor: float = 0.015  # the same for sounding and silence
    attack_bias: float = 3.25  # odds against an attack that the network has learnt from its training set
    sustain_bias: float = 0.0  # the same against sounding
    busy: float = 0.22  # how much less an attack counts for each note that is usually beginning
    restless: float = 60.0  # the same on its own pitch
    masked: float = 3.2  # how much less an unheard attack costs for each such note
    blur: float = 0.3  # share of the next younger age class that counts for a class
    slow: float = 0.3  # share of the next older one
    forgive: float = 4.0  # the most that an unheard attack costs
    crowd: float = 0.32  # attack evidence shrinks by the number of new notes to this power
    thick: float = 0.4  # sustain evidence shrinks by the number of notes to this power
    anything: float = 0.05  # credit that every chord gets for an attack on any pitch
    overdue: float = 2.5  # cost of staying past a chord's time, for each unit of evidence of a new attack
    ghost_fit: float = 0.6  # share of the best pitch's evidence that a ghost state gets
    ornament: float = 0.7  # share of its evidence that a note of an ornament gets
    rival: float = 0.5  # share of the best pitch's evidence that "some other music" gets

    # Time.
    timing: float = 0.175  # spread of a chord's length
    jitter: float = 0.032  # spread of an onset, seconds
    usual_error: float = 0.8  # mean error, in those spreads, of a player for whom they are right
    steadiest: float = 0.45  # the least by which a steadier player's spreads are multiplied
    loosest: float = 1.3  # the most, for a freer one
    drift: float = 0.095  # spread of the tempo per root second
    first_tempo: float = 0.38  # spread of the tempo before the first note
    tails: float = 0.08  # share of lengths that are far off
    tail_width: float = 3.0  # how many times wider their spread is
    lingering: float = 2.6  # spreads by which they are longer, on the whole
    haste: float = 0.25  # how fast a length that is too short by more than two spreads grows unlikelier
    outlier: float = 3.0  # spreads of error at which a length counts half for the tempo
    startle: float = 0.01  # variance that the tempo gains from such a length

    # Transitions.
    skip: float = -7.0  # leaving out a chord
    ghost: float = -7.5  # playing something else in a chord's place
    mend: float = -5.0  # per frame: playing the chord after all, which makes the ghost an extra note
    pause: float = -5.0  # stopping
    wake: float = -5.0  # per frame: going on
    shifted: float = -4.0  # being a semitone from the score at the start

    # Jumps.
    jump: float = -13.0  # going anywhere else in full flow
    restart: float = -2.5  # the same after a stop
    midway: float = -2.0  # the same before the first note
    resuming: float = 6.0  # cost that these gain per second of music
    distant: float = 2.0  # cost of the next two per second of music
    catch_up: float = -13.0  # being a few chords further than was believed
    stumble: float = -15.0  # going back a few chords
    reshift: float = -14.0  # having moved by a semitone
    leash: float = -3.0  # the highest log odds of being elsewhere while there is no doubt
    slack: float = 1.9  # how much each unit of doubt raises them
    restart_slack: float = 10.0  # the same after a stop
    restarting: float = 2.0  # seconds of music for which that holds, unless the old place goes on fitting
    probation: float = 3.0  # seconds of music after a jump or a fork in which the odds are free
    hindsight: float = 6.0  # frames of evidence that a newly found place is credited with
    relief: float = 0.5  # how much cheaper each unit of doubt makes a jump

    # Reporting.
    quantile: float = 0.38  # of the belief that must be past a chord's start
    lone_quantile: float = 0.55  # the same where one note sounds at a time
    first_quantile: float = 0.7  # the same for the first note
    near: float = 0.85  # seconds of music around the reported chord that are not elsewhere
    surprise: float = 2.5  # log odds of being elsewhere before that is reported
    patience: float = 0.05  # seconds for which that must hold
    flow_patience: float = 0.55  # seconds more for a jump in full flow: most false ones last less
    wavering: float = 1.6  # seconds more, at most, while several places compete
    retreat: float = 0.3  # seconds for which the belief must be one chord behind before the report goes back
    earn: float = 4.0  # doubt that another place must have dispelled before it is reported
    wary: float = 9.0  # doubt that halves the confidence
    lost: float = 14.0  # doubt at which the follower says that it is lost

    def record(self) -> np.ndarray:
        """The constants as kernels take them: an array of one record."""
        return np.array([astuple(self)], [(field.name, "f8") for field in fields(self)])


TUNED = Tuned()
