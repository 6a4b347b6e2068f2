from performing import perform
from score_files import CLOSE, musicxml, note, notes, parsed, part
from staging import at_keys, only, stage_for

from follower.events import Play


def test_the_accompanist_plays_a_note_only_on_its_passes():
    def on(passes, name):
        return note(name, 4).replace("<note>", f'<note time-only="{passes}">')

    tune = [notes("C5 D5 E5 G5"), notes("F5 E5 D5 B4"), notes("A4 C5 F5 A5")]
    score = parsed(
        musicxml(part(tune[0], tune[1] + CLOSE, tune[2]), part(on(2, "C3"), on(1, "G3"), note("F3", 4)))
    )
    take = perform(parsed(musicxml(part(*tune[:2], *tune))))
    played = only(Play, at_keys(stage_for(score, solo=[1], accompany=True), take))
    assert [
        (note.pitch, round((note.time - take.onset(0)) / (take.onset(4) - take.onset(0)))) for note in played
    ] == [(55, 1), (48, 2), (53, 4)]
