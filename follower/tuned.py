"""The constants that were tuned. `benchmarks/tune.py` measures what each does.

Costs and biases are natural logarithms of probabilities or odds. Spreads are of logarithms of time.
"""

from dataclasses import astuple, dataclass, fields

import numpy as np


@dataclass(frozen=True)
class Tuned:
    # Evidence from the pitch network.
    first: float = 0.19  # weight per frame of "this note began 0-20 ms ago"
    attack: float = 0.3  # the same for 20-40 ms
    middle: float = 0.095  # for 40-70 ms
    late: float = 0.06  # for 70-120 ms
    last: float = 0.03  # for 120-200 ms
    sustain: float = 0.033  # weight per frame of "this note sounds"
    stale: float = 40.0  # frames of sounding after which a note's evidence is halved
    missed: float = 40.0  # the same for a note that does not sound
    attack_floor: float = 0.003  # added to the probability of an attack before its logarithm
    sustain_floor: float = 0.015  # the same for sounding and silence
    attack_bias: float = 3.38  # odds against an attack that the network has learnt from its training set
    restless: float = 78.0  # how much less an attack counts for each that usually begins on its pitch
    masked: float = 2.9  # how much less an unheard attack costs for each note that usually begins
    blur: float = 0.43  # share of the next younger age class that counts for a class
    slow: float = 0.82  # share of the next older one
    forgive: float = 5.0  # the most that an unheard attack costs
    crowd: float = 0.42  # attack evidence shrinks by the number of new notes to this power
    thick: float = 0.5  # sustain evidence shrinks by the number of notes to this power
    stutter: float = 0.3  # share of a second attack on a young note that its own chord gets
    repeat_stutter: float = 0.55  # the same where the next chord repeats that note
    young: float = 0.5  # share of a chord's expected length for which those hold
    wrong: float = 0.3  # share of the attack evidence of a pitch up to a tone away that a note gets
    anything: float = 0.11  # credit that every chord gets for an attack on any pitch
    overdue: float = 1.2  # cost of staying past a chord's time, for each unit of evidence of a new attack
    hush: float = 0.5  # cost per frame of a pause, for each unit of bustle: it must not hide masked notes
    ghost_fit: float = 0.6  # share of the best pitch's evidence that a ghost state gets
    ornament: float = 0.7  # share of its evidence that a note of an ornament gets
    rival: float = 0.58  # share of the best pitch's evidence that "some other music" gets

    # Time.
    timing: float = 0.185  # spread of a chord's length
    jitter: float = 0.027  # spread of an onset, seconds
    usual_error: float = 0.92  # mean error, in those spreads, of a player for whom they are right
    steadiest: float = 0.45  # the least by which a steadier player's spreads are multiplied
    loosest: float = 1.3  # the most, for a freer one
    drift: float = 0.09  # spread of the tempo per root second
    first_tempo: float = 0.38  # spread of the tempo before the first note
    tails: float = 0.12  # share of lengths that are far off
    tail_width: float = 3.6  # how many times wider their spread is
    lingering: float = 3.1  # spreads by which they are longer, on the whole
    haste: float = 0.25  # how fast a length that is too short by more than two spreads grows unlikelier
    outlier: float = 3.5  # spreads of error at which a length counts half for the tempo
    startle: float = 0.03  # variance that the tempo gains from such a length

    # Transitions.
    skip: float = -8.0  # leaving out a chord
    ghost: float = -3.7  # playing something else in a chord's place
    flawless: float = 2.5  # how much more that costs, at most, for a player who has not been doing it
    again: float = -1.0  # more for doing it twice running
    false_start: float = -1.0  # more for doing it after a pause
    mend: float = -5.5  # per frame: playing the chord after all, which makes the ghost an extra note
    pause: float = -4.3  # stopping
    begun: float = 15.0  # frames of a chord before which nobody stops
    wake: float = -4.5  # per frame: going on
    cut_short: float = -6.0  # more, at most, for going on before the next chord is even due
    shifted: float = -4.0  # being a semitone from the score at the start

    # Jumps.
    jump: float = -9.0  # going anywhere else in full flow
    lone_jump: float = -7.7  # the same in a single line
    hop: float = -8.0  # more for going only a few seconds' way, which `catch_up` and `stumble` stand for
    restart: float = -2.5  # the same after a stop
    midway: float = -2.3  # the same before the first note
    resuming: float = 8.0  # cost that these gain per second of music
    distant: float = 2.0  # cost of the next two per second of music
    catch_up: float = -11.0  # being a few chords further than was believed
    stumble: float = -18.0  # going back a few chords
    reshift: float = -14.0  # having moved by a semitone
    leash: float = -1.5  # the highest log odds of being elsewhere while there is no doubt
    lone_leash: float = 4.0  # the same in a single line
    first_leash: float = 0.5  # and there after a stop, when a note that starts twice fits its twins better
    slack: float = 2.8  # how much each unit of doubt raises them
    restart_slack: float = 7.0  # the same after a stop
    restarting: float = 2.3  # seconds of music for which that holds, unless the old place goes on fitting
    tug: float = 4.0  # by how much those odds fall per second once the doubt is over
    probation: float = 4.0  # seconds of music after a jump, a stumble or a fork in which the odds are free
    hindsight: float = 3.0  # frames of evidence that a newly found place is credited with
    relief: float = 0.5  # how much cheaper a jump is for each unit of doubt in the whole belief

    # Reporting.
    quantile: float = 0.5  # of the belief that must be past a chord's start
    lone_quantile: float = 0.85  # the same where one note sounds at a time
    first_quantile: float = 0.93  # the same for the first note
    hint: float = 0.1  # log likelihood by which the newest frame must favour the next chord to hint at it
    hinted: float = 0.31  # the quantile that will do while the sound hints at the next chord
    lone_hinted: float = 0.48  # the same where one note sounds at a time
    eager: float = 0.9  # share by which those quantiles are lower when the steadiest player's chord is due
    due: float = 0.16  # seconds around its time for which that holds
    premature: float = 0.3  # share of a chord's length by which a wrong note after it is early
    near: float = 1.0  # seconds of music around the reported chord that are not elsewhere
    surprise: float = 4.7  # log odds of being elsewhere before that is reported
    flow_surprise: float = 11.5  # the same in full flow, except in a single line
    proof: float = 0.35  # less for each unit of doubt that is the reported place's and not the belief's
    patience: float = 0.02  # seconds for which that must hold
    flow_patience: float = 1.25  # seconds more for a jump in full flow: most false ones last less
    remote_patience: float = 3.0  # seconds more again, at most, for a far one
    stride: float = 0.5  # seconds less once a chord was held there and led on to the next
    conviction: float = 0.25  # seconds less for each unit of the log odds of that one place
    wavering: float = 3.1  # seconds more, at most, while several places compete
    retreat: float = 0.3  # seconds for which the belief must be one chord behind before the report goes back
    earn: float = 4.0  # doubt that another place must have dispelled before it is reported
    astray: float = 1.5  # doubt that a wrong note brings, for each unit of the rival's evidence
    wary: float = 9.0  # doubt that halves the confidence
    lost: float = 14.0  # doubt at which the follower says that it is lost

    def record(self) -> np.ndarray:
        """The constants as kernels take them: an array of one record."""
        return np.array([astuple(self)], _RECORD)


# One object for all: with a type that is merely equal, numba would compare every field at every call.
_RECORD = np.dtype([(field.name, "f8") for field in fields(Tuned)])
TUNED = Tuned()
