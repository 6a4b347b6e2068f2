"""Gradient descent on generated takes."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from follower.hearing.evidence import Evidence
from follower.hearing.keys import Keys
from follower.options import Options
from follower.score.chords import Chords
from follower.score.graph import Graph
from follower.score.route import Route
from follower.score.solo import find_solo
from follower.tracking.forward import Forward
from follower.tracking.model import suited
from follower.tracking.states import MOST_SHIFT
from training.player.editions import edited, rubato
from training.player.numbers import STEPS, Numbers, network_of, player_of
from training.player.optimiser import Soap
from training.player.performing import SLIPS
from training.player.slopes import learn_from
from training.player.takes import FRAMES, Take

_TAIL = 150  # frames after the last note
# Frames from an onset in which the chord before is as true as the new one. A bow or a breath takes its time.
_KEY, _STRUCK, _SLOW = (-1, 1), (-1, 1.2), (1, 5)
_STRUCK_KINDS = "piano", "guitar", "song"
_BATCH = 2  # takes
_DECAY = 0.05  # towards the prior, which holds the numbers that few takes say anything of


def _pressed(judge: Keys, take: Take, frames: int) -> Iterator[None]:
    changes = [(key.start, 1, key.pitch) for key in take.keys] + [
        (key.end, 0, key.pitch) for key in take.keys
    ]
    waiting = deque(sorted(changes))
    for frame in range(frames):
        while waiting and waiting[0][0] < (frame + 0.5) / 100:
            _, down, pitch = waiting.popleft()
            judge.key(pitch, down)
        yield judge.tick()


def _heard(judge: Evidence, take: Take, frames: int) -> Iterator[None]:
    heard = take.frames()[:frames]
    for classes, levels in zip(heard[..., :-1].copy(), heard[..., -1].copy(), strict=True):
        yield judge.weigh(classes, levels)


def loss_and_slopes(
    numbers: Numbers, timing: dict[str, float], take: Take, rng: np.random.Generator
) -> tuple[float, Numbers]:
    route = Route(take.score)
    graph = Graph(Chords(take.score, route), route, find_solo(take.score))
    graph.table["stretch"] += rubato(rng, len(graph), take.score.is_transcribed)[graph.table["place"]]
    player = suited(player_of(numbers, timing), transcribed=take.score.is_transcribed)
    tracker = Forward(graph, player, Options(), MOST_SHIFT)
    tracker.wait()
    parts = [{part for part, _ in solo.staves} for solo in graph.solos]
    layers = [
        parts.index({part}) if {part} in parts else min(part, 0) for part in take.truth["part"].tolist()
    ]
    count = min(round(100 * max(key.end for key in take.keys)) + _TAIL, FRAMES)
    judge = (Keys if take.heard is None else Evidence)(graph, network_of(numbers))
    frames = _pressed(judge, take, count) if isinstance(judge, Keys) else _heard(judge, take, count)
    truth = take.truth.copy()
    fumbled = np.flatnonzero((truth["doing"][1:] == SLIPS) & (truth["low"][1:] <= truth["low"][:-1])) + 1
    truth["low"][fumbled], truth["high"][fumbled] = truth["low"][fumbled - 1], truth["high"][fumbled - 1]
    sounding = np.zeros(FRAMES, bool)
    for key in take.keys:
        sounding[round(100 * key.start) : round(100 * key.end)] = True
    heard_within = _KEY if take.heard is None else _STRUCK if take.name.startswith(_STRUCK_KINDS) else _SLOW
    given = truth, np.array(layers), take.shift, sounding, heard_within
    loss, slopes = learn_from(numbers, tracker, judge, frames, *given)
    return loss, slopes | {"transcribed": slopes["transcribed"] * take.score.is_transcribed}


def descend(
    numbers: Numbers,
    prior: Numbers,
    timing: dict[str, float],
    draw: Callable[[], Take],
    steps: int,
    rate: float,
) -> Iterator[float]:
    """Change `numbers`, and leave them at their mean over the later steps. Yield the loss at each step."""
    rng = np.random.default_rng(steps)
    optimiser, usual, mean = Soap(numbers), np.inf, dict(numbers)
    for step in range(1, steps + 1):
        total: Numbers = {}
        losses = []
        for _ in range(_BATCH):
            loss, slopes = loss_and_slopes(numbers, timing, edited(rng, draw()), rng)
            size = np.sqrt(sum(np.sum((slope * STEPS[name]) ** 2) for name, slope in slopes.items())) + 1e-9
            usual = size if np.isinf(usual) else usual * (size / usual) ** 0.03
            losses.append(loss)
            for name, slope in slopes.items():  # one take that goes astray must not undo the others
                total[name] = total.get(name, 0.0) + slope / max(size, 2 * usual)
        now = rate * min(step / 20, 1, 0.3 + 1.2 * (1 - step / steps))
        for name, change in optimiser.directions(total).items():
            numbers[name] = numbers[name] - now * (change + _DECAY * (numbers[name] - prior[name]))
            mean[name] = mean[name] + (numbers[name] - mean[name]) / max(step - steps // 3, 1)
        if step == steps:  # rare events leave the last numbers noisy
            numbers.update(mean)
        yield float(np.mean(losses))
