"""Labels for Audacity, and layers for Sonic Visualiser."""

from bisect import bisect_right
from collections.abc import Iterable
from xml.etree import ElementTree

from follower.alignment.result import Alignment
from follower.alignment.takes import KeyTake
from follower.events import Note
from follower.score.model import note_name
from follower.support.text import printable

_USUAL_RATE = 44_100


def audacity(labels: Iterable[tuple[float, float, str]]) -> str:
    return "".join(f"{start:.6f}\t{end:.6f}\t{printable(text)}\n" for start, end, text in labels)


def audacity_bars(alignment: Alignment) -> str:
    """A region for each bar, or for as much of it as was played, with its rehearsal mark."""
    marks = {mark.quarter: f" ({mark.name})" for mark in alignment.score.marks}
    starts = {p.start: f"bar {p.bar}{marks.get(p.quarter, '')}" for p in alignment.passages}
    starts |= {bar.time: f"bar {bar.bar}{marks.get(bar.quarter, '')}" for bar in alignment.bars}
    edges = sorted({*starts, *(passage.end for passage in alignment.passages)})
    return audacity(
        (start, edges[min(bisect_right(edges, start), len(edges) - 1)], text)
        for start, text in sorted(starts.items())
    )


def audacity_notes(alignment: Alignment) -> str:
    return audacity((note.time, note.end, _name(note)) for note in alignment.notes)


def layer_of_notes(alignment: Alignment) -> str:
    rate = _rate(alignment)
    points = [
        {
            "frame": round(note.time * rate),
            "value": note.pitch,
            "duration": round((note.end - note.time) * rate),
            "level": 0.8,
            "label": _name(note),
        }
        for note in alignment.notes
    ]
    model = {"dimensions": 3, "subtype": "note", "valueQuantization": 0, "units": "MIDI Pitch"}
    return _layer("Notes", rate, model, points, {"type": "notes", "verticalScale": 0})


def layer_of_beats(alignment: Alignment) -> str:
    rate = _rate(alignment)
    points = [
        {"frame": round(beat.time * rate), "label": f"{beat.bar}:{beat.beat:g}"} for beat in alignment.beats
    ]
    return _layer("Beats", rate, {"dimensions": 1}, points, {"type": "timeinstants", "plotStyle": 0})


def layer_of_tempo(alignment: Alignment) -> str:
    rate = _rate(alignment)
    points = [
        {"frame": round(chord.time * rate), "value": chord.tempo, "label": ""} for chord in alignment.path
    ]
    layer = {"type": "timevalues", "plotStyle": 3, "verticalScale": 1}
    return _layer("Tempo", rate, {"dimensions": 2, "units": "bpm"}, points, layer)


def _name(note: Note) -> str:
    return f"{note_name(note.pitch)} {note.bar}:{round(note.beat, 2):g}"


def _rate(alignment: Alignment) -> int:
    return _USUAL_RATE if isinstance(alignment.source, KeyTake) else alignment.source.sample_rate


def _layer(name: str, rate: int, model: dict, points: list[dict], layer: dict) -> str:
    def add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
        return ElementTree.SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})

    frames, values = [point["frame"] for point in points] or [0], [p["value"] for p in points if "value" in p]
    model |= {"minimum": min(values), "maximum": max(values)} if values else {}
    model |= {
        "sampleRate": rate,
        "start": min(frames),
        "end": max(frames),
        "resolution": 1,
        "notifyOnAdd": "true",
    }
    root = ElementTree.Element("sv")
    data = add(root, "data")
    add(data, "model", id=1, name=name, type="sparse", dataset=0, **model)
    dataset = add(data, "dataset", id=0, dimensions=model["dimensions"])
    for point in points:
        add(dataset, "point", **point)
    add(add(root, "display"), "layer", id=2, name=name, model=1, **layer)
    ElementTree.indent(root)
    body = ElementTree.tostring(root, "unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE sonic-visualiser>\n{body}\n'
