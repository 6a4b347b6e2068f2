"""Cuts the Fluid (R3) General MIDI soundfont down to the instruments that the package ships.

    python -m training.soundfont /usr/share/sounds/sf2/FluidR3_GM.sf2

It keeps the 128 programs and the standard kit, one channel of each stereo sample, as Ogg Vorbis. The
layers of presets and instruments are flattened into one table of zones.
"""

import argparse
import io
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from follower.accompaniment.programs import KIT
from follower.accompaniment.sound.zones import FILE, VERSION, ZONE

_COMPRESSION = 0.62  # libsndfile's scale, from 0 for the best sound to 1 for the smallest file
_GAP = 2048  # frames of silence between two samples of a stream, so that neither leaks into the other
_RIGHT, _LEFT = 2, 4  # kinds of sample
_INSTRUMENT, _KEYS, _VELOCITIES, _SAMPLE = 41, 43, 44, 53  # generators
_DEFAULTS = {8: 13500, 56: 100, 58: -1} | dict.fromkeys((26, 27, 28, 30, 34, 35, 36, 38), -12000)
_PRESET = np.dtype([("name", "S20"), ("program", "<u2"), ("bank", "<u2"), ("bag", "<u2"), ("", "V12")])
_HEADER = np.dtype(
    [
        ("name", "S20"),
        ("frames", "<u4", 4),
        ("rate", "<u4"),
        ("key", "u1"),
        ("cents", "i1"),
        ("kind", "<u2", 2),
    ]
)

Generators = dict[int, int]


def chunks_of(data: bytes) -> dict[bytes, bytes]:
    chunks, at = {}, 12
    while at < len(data):
        name, size = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8], "little")
        if name == b"LIST":
            at += 12
        else:
            chunks[name], at = data[at + 8 : at + 8 + size], at + 8 + size
    return chunks


def zones_in(bags: bytes, generators: bytes, first: int, end: int, last: int) -> Iterator[Generators]:
    """Those between two bags that have the generator `last`, each with the values of the global zone."""
    starts, pairs = np.frombuffer(bags, "<u2")[::2], np.frombuffer(generators, "<i2").reshape(-1, 2)
    shared: Generators = {}
    for bag in range(first, end):
        zone = dict(pairs[starts[bag] : starts[bag + 1]].tolist())
        if last in zone:
            yield shared | zone
        elif bag == first:
            shared = zone


def flattened(chunks: dict[bytes, bytes]) -> Iterator[tuple[int, Generators, list[int]]]:
    """Each zone's program, its generators, and its lowest and highest key and velocity."""
    presets = np.frombuffer(chunks[b"phdr"], _PRESET)
    bags = np.frombuffer(chunks[b"inst"], [("name", "S20"), ("bag", "<u2")])["bag"]
    for index in np.lexsort((presets["program"][:-1], presets["bank"][:-1])):
        _, program, bank, bag, _ = presets[index].tolist()
        if bank and (bank, program) != (128, 0):
            continue
        for layer in zones_in(chunks[b"pbag"], chunks[b"pgen"], bag, presets["bag"][index + 1], _INSTRUMENT):
            first, end = bags[layer[_INSTRUMENT] :][:2]
            for zone in zones_in(chunks[b"ibag"], chunks[b"igen"], first, end, _SAMPLE):
                ranges = []
                for kind in (_KEYS, _VELOCITIES):
                    both = [given.get(kind, 127 << 8) for given in (layer, zone)]
                    ranges += [max(word & 255 for word in both), min(word >> 8 for word in both)]
                summed = defaultdict(int, _DEFAULTS | zone)
                for kind, value in layer.items():
                    summed[kind] += value
                if ranges[0] <= ranges[1] and ranges[2] <= ranges[3]:
                    yield KIT if bank else program, summed, ranges


def build(chunks: dict[bytes, bytes]) -> dict[str, np.ndarray]:
    headers, sound = np.frombuffer(chunks[b"shdr"], _HEADER), np.frombuffer(chunks[b"smpl"], "<i2")
    streams: dict[int, list[np.ndarray]] = defaultdict(list)  # by the first program that uses the samples
    kept: dict[int, tuple[int, int]] = {}  # each sample's stream, and its first frame there
    rows = []
    for program, values, ranges in flattened(chunks):
        header = headers[values[_SAMPLE]]
        if header["kind"][1] == _RIGHT:
            continue
        start, end, loop_start, loop_end = header["frames"].tolist()
        if values[_SAMPLE] not in kept:
            kept[values[_SAMPLE]] = program, sum(map(len, streams[program]))
            streams[program] += [sound[start:end], np.zeros(_GAP, np.int16)]
        stream, first = kept[values[_SAMPLE]]
        moved = [
            values[fine] + 32768 * values[coarse] for fine, coarse in ((0, 4), (1, 12), (2, 45), (3, 50))
        ]
        frames = np.clip(np.add([start, end, loop_start, loop_end], moved), start, end) - start + first
        seconds = {kind: 2 ** (values[kind] / 1200) for kind in (26, 27, 28, 30, 34, 35, 36, 38)}
        # As in E-mu's hardware, for which soundfonts are voiced, a stated decibel counts for 0.4.
        gain = 10 ** (-0.4 * max(values[48], 0) / 200) * (2**0.5 if header["kind"][1] == _LEFT else 1)
        rows.append(
            (
                *(program, ranges[:2], ranges[2:], stream, *frames[:2]),
                frames[2:] if values[54] & 1 and frames[3] > frames[2] else (0, 0),
                header["rate"] * 2 ** ((100 * values[51] + values[52] + int(header["cents"])) / 1200),
                values[58] if values[58] >= 0 else header["key"],
                *(values[56] / 100, gain, values[57]),
                (seconds[34], seconds[35], seconds[36], np.clip(values[37] / 1000, 0, 1), seconds[38]),
                (seconds[26], seconds[27], seconds[28], np.clip(values[29] / 1000, 0, 1), seconds[30]),
                *(values[8], values[11], max(values[9], 0) / 10),
            )
        )
    arrays = {f"stream{number}": encoded(np.concatenate(parts)) for number, parts in streams.items() if parts}
    return {"version": np.array(VERSION), "zones": np.array(rows, ZONE), **arrays}


def encoded(samples: np.ndarray) -> np.ndarray:
    file = io.BytesIO()
    with soundfile.SoundFile(file, "w", 44100, 1, format="OGG", compression_level=_COMPRESSION) as stream:
        for start in range(0, len(samples), 16384):  # libsndfile's encoder overruns the stack on long blocks
            stream.write(samples[start : start + 16384] / 32768)
    return np.frombuffer(file.getvalue(), np.uint8)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("soundfont", type=Path)
    np.savez_compressed(FILE, **build(chunks_of(parser.parse_args().soundfont.read_bytes())))
    print(f"{FILE}: {FILE.stat().st_size / 1e6:.1f} MB")
