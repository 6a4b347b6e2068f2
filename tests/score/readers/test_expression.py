"""Articulation, pedal, hairpins and drums, as each format writes them."""

import mido
from score_files import direction, musicxml, note, notes, part, words

from follower.score.model import Pedal


def marked(name, marks="", slur=""):
    slur = slur and f'<slur type="{slur}" number="1"/>'
    return note(name, notations=slur + (marks and f"<articulations>{marks}</articulations>"))


def articulations(score):
    return [note.articulation for note in score.notes]


def test_musicxml_has_slurs_dots_accents_and_pedal(load):
    first = marked("C4", slur="start") + marked("D4", "<staccato/>") + marked("E4", slur="stop")
    first += marked("F4", "<staccato/><accent/>") + note("A4", before="<chord/>")
    down, change, up = (direction(f'<pedal type="{kind}"/>') for kind in ("start", "change", "stop"))
    score = load(musicxml(part(first, down + notes("C4 D4") + change + note("E4") + up + note("F4"))))
    assert articulations(score)[:6] == ["legato", "portato", "", "staccato", "staccato", ""]
    assert [note.velocity for note in score.notes[2:5]] == [72, 88, 88]
    assert score.pedals == (Pedal(4, 6, 1), Pedal(6, 7, 1))


def test_a_hairpin_swells_a_held_note_and_the_word_crescendo_leads_to_the_next_dynamic(load):
    piano, forte = (direction(f"<dynamics><{name}/></dynamics>") for name in "pf")
    opened, closed = (direction(f'<wedge type="{kind}"/>') for kind in ("crescendo", "stop"))
    bars = (
        piano + opened + note("C4", 4) + closed,
        forte + note("D4", 4),
        piano + words("cresc.") + notes("E4 F4", 2),
    )
    score = load(musicxml(part(*bars, forte + note("G4", 4))))
    assert [(note.velocity, note.swell) for note in score.notes] == [
        (46, 42),
        (88, 0),
        (46, 21),
        (67, 21),
        (88, 0),
    ]


def test_musicxml_drums_are_a_part_after_the_pitched_ones(load):
    def hit(step, named=""):
        place = f"<display-step>{step[0]}</display-step><display-octave>{step[1]}</display-octave>"
        return f"<note><unpitched>{place}</unpitched><duration>24</duration>{named}</note>"

    text = musicxml(
        part(hit("F4") + hit("F4", '<instrument id="bell"/>')), part(note("C4", 4)), names=("Kit", "Oboe")
    )
    bell = '<midi-instrument id="bell"><midi-unpitched>57</midi-unpitched></midi-instrument>'
    score = load(text.replace("Kit</part-name>", "Kit</part-name>" + bell + bell.replace("bell", "other")))
    assert [part.name for part in (*score.parts, *score.drum_parts)] == ["Oboe", "Kit"]
    assert [(note.quarter, note.pitch, note.part) for note in score.drums] == [(0, 36, 2), (2, 56, 2)]


def test_abc_has_slurs_dots_accents_pedal_a_program_and_drums(load):
    score = load(
        "X:1\nL:1/4\nK:C\nV:1\n%%MIDI program 40\n!ped!(CD) !ped-up!.E LF|\nV:2 clef=perc\nF c F c|\n"
    )
    assert articulations(score) == ["legato", "", "staccato", ""] and score.notes[3].velocity == 88
    assert (score.pedals, score.parts[0].program) == ((Pedal(0, 2, 1),), 40)
    assert [note.pitch for note in score.drums] == [36, 38] * 2


def test_kern_and_so_mei_have_slurs_dots_and_pedal(load):
    score = load("**kern\n*M4/4\n=1\n*ped\n(4c\n4d)\n*Xped\n4e'\n4f^\n=2\n1c\n*-\n")
    assert articulations(score)[:4] == ["legato", "", "staccato", ""] and score.notes[3].velocity == 88
    assert [(pedal.start, round(pedal.end)) for pedal in score.pedals] == [(0, 2)]


def test_midi_has_pedal_expression_and_drums(load, tmp_path):
    file = mido.MidiFile(ticks_per_beat=100)
    lines = [
        "control_change control=64 value=127",
        "note_on note=60 velocity=80",
        "note_on channel=9 note=42",
    ]
    lines += [
        "control_change control=11 value=64 time=50",
        "note_off note=60 time=50",
        "note_on note=62 velocity=80",
    ]
    lines += ["control_change control=64 value=0 time=50", "note_off note=62 time=50"]
    file.add_track().extend(map(mido.parse_string, lines))
    file.save(tmp_path / "a.mid")
    score = load((tmp_path / "a.mid").read_bytes())
    assert [(note.velocity, note.swell) for note in score.notes] == [(80, -40), (40, 0)]
    assert score.pedals == (Pedal(0, 1.5, 1),) and [(n.pitch, n.part) for n in score.drums] == [(42, 2)]
