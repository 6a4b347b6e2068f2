"""One frame of tracking: step the tracker, keep count of doubt, and offer it other places."""

import math

import numpy as np

from follower.options import Options
from follower.score.chords import DOOR, Chords
from follower.score.route import Route
from follower.states import FRAME_SECONDS, PAUSED, STATE, Judge
from follower.tracking.accuracy import Accuracy
from follower.tracking.doubt import Doubt, Leash
from follower.tracking.passes import Passes
from follower.tracking.patience import REMOTE, Patience
from follower.tracking.reading import Move, Reading
from follower.tracking.scout import HASTE, Home, Scout
from follower.tracking.steadiness import Steadiness
from follower.tracking.tracker import Tracker
from follower.tracking.twins import Twins
from follower.tuned import Tuned

_STOP_SECONDS = 1.0  # without music, where the score has some, that make a stop: more than a breath
_SETTLED_SECONDS = 4.0  # of sure following after which the shift is known
_SURE_RUN = 3  # chords in a row that must fit before a place is sure: one or two may by chance
_MOST_DISGRACE = 12.0  # log odds against the reported place that count against a slip from it
_AT_HOME = -3.0  # log odds of being elsewhere below which a wrong note is the player's own
_NO_DOUBT = 1.0  # below this the tracker may narrow its beam


class Search:
    def __init__(
        self, chords: Chords, route: Route, tuned: Tuned, options: Options, *, may_shift: bool
    ) -> None:
        self.tracker: Tracker = options.model("tracker")(chords, tuned, options)
        self.passes = Passes(chords, route)
        self.reading = Reading(chords, self.passes, tuned)
        self.fit = 0.0  # the log likelihood of the newest frame
        self.move, self.doubt = Move.NONE, Doubt(tuned)
        self.adrift = 0.0  # seconds of music since the place was last sure
        self.silence = 0.0  # seconds since the last music
        self.pace = 0.0  # of the last seconds that were sure
        self._chords, self._tuned, self._may_shift = chords, tuned, may_shift
        self._seconds = chords.seconds
        self._steadiness = Steadiness(chords, self.reading, tuned)
        self._accuracy = Accuracy(chords, self.reading, tuned)
        self._twins = Twins(chords)
        self._patience = Patience(self.reading, self.doubt, tuned)
        self._scout = Scout(chords, tuned, concert=options.concert, may_shift=may_shift)
        self._sure_chord, self._run, self._concert = DOOR, 0, options.concert
        self._probation = self._forked = 0.0  # seconds of music until a jump, and a branch, are trusted
        self._sound = self._since_stop = self._sure_seconds = self._allowed = 0.0

    def wait_at(self, quarter: float) -> None:
        """Forget the place, and wait for the first chord at or after `quarter`."""
        self.passes.restart(quarter)
        self._chords.open_door(quarter, self.passes.route)
        self.hold(DOOR)

    def hold(self, chord: int) -> None:
        """Believe that the player has stopped after this chord."""
        known = self._sure_seconds > _SETTLED_SECONDS
        shifts = np.array([0, -1, 1] if self._may_shift and not known else [0])
        states = np.zeros(len(shifts), STATE)
        states["chord"], states["kind"], states["pace"] = chord, PAUSED, self.pace
        states["shift"], states["variance"] = shifts + known * self.reading.shift, self._tuned.first_tempo**2
        weights = self._tuned.shifted * np.abs(shifts)
        states["weight"] = weights - np.logaddexp.reduce(weights)
        self.tracker.reset(states)
        self.reading.settle(chord)
        self._patience.reset()
        self._sure_chord, self._run, self._probation = chord, 0, 0.0
        self.adrift = self._since_stop = 0.0
        self._allowed = -math.inf
        self.doubt.forgive()

    def set_pace(self, pace: float) -> None:
        self.tracker.states["pace"] = self.pace = self.reading.pace = pace

    def step(self, judge: Judge) -> Move:
        tuned, reading, doubt = self._tuned, self.reading, self.doubt
        restarting = self._since_stop < tuned.restarting
        trusted = max(self._probation, self._forked) <= 0
        excess = reading.away - self._pay_out(restarting)
        self.fit = fit = self.tracker.step(
            Leash(judge, reading, excess, self._reach()) if trusted and excess > 0 else judge,
            is_sure=trusted and not restarting and doubt.of_place < _NO_DOUBT,
        )
        doubt.blame_belief(judge.rival - fit)
        move = reading.update(self.tracker.states, self._leaves_for)
        doubt.blame_place(judge.rival - fit - reading.slipped, reading.ghost * max(judge.rival, 0.0))
        if move is Move.AWAY:
            self.passes.restart(self._chords.table["quarter"][reading.chord])
            self._probation = tuned.probation
            doubt.forgive(tuned.lost / 2)
        elif move is Move.ON:
            self._scout.played(reading.chord)
            # Going back is a jump too, so this place has no head start on one that already leads.
            if reading.has_retreated and reading.away > tuned.surprise:
                self._probation = tuned.probation
            if self.passes.has_just_forked:
                self._forked = tuned.probation
        self.move = move
        self._steadiness.update(move)
        self._keep_time(judge, move)
        self._accuracy.update(move, is_sure=self._run > 0 and reading.away < _AT_HOME)
        if self._scout.is_due(judge):
            self.look(judge, fit)
        return move

    def look(self, judge: Judge, fit: float) -> None:
        self.tracker.offer(self._scout.look(judge, self._home(), fit))
        if self.reading.away > self._tuned.surprise:
            self.tracker.offer(self._twins.likelier(self.tracker.states, self._scout.priors))

    @property
    def confidence(self) -> float:
        return min(self.reading.close, 1.0) / (1 + (self.doubt.of_notes / self._tuned.wary) ** 3)

    def _reach(self) -> float:
        """The seconds of music by which the player can be ahead of the report."""
        gone = max(self._seconds[self.reading.chord] - self._seconds[self._sure_chord], 0)
        return HASTE * self.adrift - gone * math.exp(self.pace)

    def _leaves_for(self, chord: int, belief: float) -> bool:
        unexpected = self._unexpected(chord) if self.reading.away > 0 else None
        return self._patience.is_over(chord, belief, unexpected)

    def _unexpected(self, chord: int) -> float | None:
        """The seconds of music to this chord, unless the player may well have gone there."""
        here, slowness = self.reading.chord, math.exp(self.reading.pace)
        ahead = (self._seconds[chord] - self._seconds[here]) * slowness
        from_sure = (self._seconds[chord] - self._seconds[self._sure_chord]) * slowness
        # A jump that was a mistake is undone without ado.
        if 0 < ahead < self._reach() or (self._probation > 0 and 0 < from_sure < HASTE * self.adrift):
            return None
        in_flow = self._since_stop >= self._tuned.restarting and self._forked <= 0
        return abs(ahead) if in_flow or (abs(ahead) > REMOTE and here != DOOR) else None

    def _pay_out(self, restarting: bool) -> float:
        """The log odds of being elsewhere that the leash allows. What they have earned goes back slowly."""
        tuned, reading = self._tuned, self.reading
        slack = tuned.restart_slack if restarting else tuned.slack
        lone = tuned.first_leash if restarting else tuned.lone_leash
        allowed = (lone if reading.is_alone else tuned.leash) + slack * self.doubt.of_place
        self._allowed = max(allowed, min(self._allowed, reading.away) - tuned.tug * FRAME_SECONDS)
        return self._allowed

    def _keep_time(self, judge: Judge, move: Move) -> None:
        reading = self.reading
        self._sound += 0.25 * (judge.sound - self._sound)
        if self._sound < 0.5:
            self.silence += FRAME_SECONDS
            # Nobody stops in a concert, so the player may have gone on unheard.
            self.adrift += FRAME_SECONDS * (self._concert and reading.chord != DOOR)
        else:
            self.silence = 0.0
            self._since_stop += FRAME_SECONDS
            self.adrift += FRAME_SECONDS
            self._probation -= FRAME_SECONDS
            self._forked -= FRAME_SECONDS
        if self.silence > _STOP_SECONDS and (reading.paused > 0.5 or reading.late > _STOP_SECONDS / 2):
            self._since_stop, self._run = 0.0, 0
        if self.doubt.of_place > self._tuned.wary / 2 or self._probation > 0:
            self._run = 0
        elif move is Move.ON and reading.close > 0.9:
            self._run += 1
            if self._run >= _SURE_RUN:
                self._sure_seconds += min(self.adrift, 1.0)
                self.pace += min(self.adrift, 1.0) * 0.3 * (reading.pace - self.pace)
                self.adrift, self._sure_chord = 0.0, reading.chord
                self._since_stop = math.inf  # the player has gone on from here

    def _home(self) -> Home:
        tuned, reading = self._tuned, self.reading
        ahead = [reading.chord]
        while len(ahead) <= 3 and (target := self.passes.likeliest(ahead[-1]).target) >= 0:
            ahead.append(target)
        restart = (
            tuned.restart if self._sure_chord != DOOR else tuned.midway
        ) - tuned.resuming * self._since_stop
        flow = (tuned.lone_jump if reading.is_alone else tuned.jump) + tuned.relief * self.doubt.of_belief
        jump, hop = (float(max(restart, min(cost, tuned.restart))) for cost in (flow, flow + tuned.hop))
        settled = self._sure_seconds > _SETTLED_SECONDS and self.doubt.of_place < tuned.lost
        # A slip from a place that has failed must not bring it back at once, nor be ruled out for good.
        here = -min(max(reading.away, 0.0), _MOST_DISGRACE)
        since_sure = self._sure_chord, self.adrift
        return Home(
            reading.chord, ahead[1:], reading.shift, self.pace, settled, (jump, hop), here, *since_sure
        )
