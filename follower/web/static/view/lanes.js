// Paints the timeline: bar lines, piano roll, waveform, tempo curve, and a strip of the whole take.

import { clamp, clock, isBlackKey, noteName, SAME } from "../common/numbers.js";

export const GUTTER = 40; // pixels at the left for the scales
const [RULER, AXIS, STRIP] = [24, 18, 22];
const COLOURS = ["paper", "panel", "rule", "ink", "faint", "accent", "good", "doubt", "wrong", "wave"];
const TICKS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];
const BAR_STEPS = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512];
const scales = new WeakMap();

/** The [top, bottom] of each lane. */
export function lanesOf(height) {
  const rest = height - RULER - AXIS - STRIP;
  const [roll, wave, tempo] = [0.54, 0.76, 1].map((share) => RULER + Math.round(rest * share));
  return {
    ruler: [0, RULER],
    roll: [RULER, roll],
    wave: [roll, wave],
    tempo: [wave, tempo],
    strip: [height - STRIP, height],
  };
}

export function palette(element) {
  const style = getComputedStyle(element);
  const colour = (name) => style.getPropertyValue(`--${name}`);
  const parts = [1, 2, 3, 4].map((part) => colour(`part-${part}`));
  const takes = [1, 2, 3, 4, 5, 6].map((take) => colour(`take-${take}`));
  return { ...Object.fromEntries(COLOURS.map((name) => [name, colour(name)])), parts, takes, font: style.fontFamily };
}

/** `scene` is {take, takes, width, height, start, end, x(seconds), colours, sounding, selected, dragged}. */
export function paint(pen, scene) {
  const { width, height, colours } = scene;
  const lanes = lanesOf(height);
  const tools = { ...scene, pen, lanes, ...scalesOf(scene.take), box: boxer(pen), label: labeller(pen, colours) };
  const ranges = [scene.take, ...scene.takes.filter(Boolean)].map((take) => scalesOf(take).tempo);
  tools.tempo = [Math.min(...ranges.flat()), Math.max(...ranges.flat())];
  pen.clearRect(0, 0, width, height);
  for (const layer of [
    paintGround,
    paintRoll,
    paintWave,
    paintTempo,
    paintBars,
    paintMistakes,
    paintScales,
    paintStrip,
  ])
    layer(tools);
}

const boxer =
  (pen) =>
  (colour, left, top, width, height, opacity = 1) => {
    Object.assign(pen, { fillStyle: colour, globalAlpha: opacity });
    pen.fillRect(left, top, width, height);
    pen.globalAlpha = 1;
  };

const labeller =
  (pen, colours) =>
  (text, x, y, textAlign = "left", colour = colours.faint, weight = 400) => {
    Object.assign(pen, {
      fillStyle: colour,
      textAlign,
      textBaseline: "middle",
      font: `${weight} 11px ${colours.font}`,
    });
    pen.fillText(text, x, y);
  };

/** Ranges of the whole take, so that nothing shifts while it scrolls. A pause does not stretch the tempo's. */
function scalesOf(take) {
  if (!scales.has(take)) {
    const pitches = [...new Set(take.notes.map((note) => note.pitch))];
    const tempi = take.path.map((place) => place.tempo).sort((a, b) => a - b);
    const [slow, fast] = [0.02, 0.98].map((share) => tempi[Math.floor(share * tempi.length)]);
    const round = (bpm, how) => how(bpm / 10) * 10;
    const tempo = [round(slow * 0.95, Math.floor), round(fast * 1.05, Math.ceil)];
    scales.set(take, { lowest: Math.min(...pitches) - 2, highest: Math.max(...pitches) + 2, tempo });
  }
  return scales.get(take);
}

function rowsOf({ lanes, lowest, highest }) {
  const row = (lanes.roll[1] - lanes.roll[0]) / (highest - lowest + 1);
  return [row, (pitch) => lanes.roll[0] + (highest - pitch) * row];
}

function paintGround({ take, box, colours, lanes, width, x, selected }) {
  const bottom = lanes.tempo[1];
  box(colours.panel, 0, 0, width, RULER);
  for (const { start, end } of take.doubts)
    box(colours.doubt, x(start), RULER, Math.max(x(end) - x(start), 2), bottom - RULER, 0.16);
  if (selected) box(colours.accent, x(selected[0]), 0, x(selected[1]) - x(selected[0]), bottom, 0.11);
  for (const y of [RULER, lanes.wave[0], lanes.tempo[0], bottom]) box(colours.rule, 0, y, width, 1);
}

function paintRoll(tools) {
  const { take, box, colours, start, end, width, x, sounding, lowest, highest } = tools;
  const [row, y] = rowsOf(tools);
  for (let pitch = Math.max(lowest, 0); pitch <= highest; pitch++) {
    if (row >= 3 && isBlackKey(pitch)) box(colours.ink, 0, y(pitch), width, row, 0.04);
    if (pitch % 12 === 0) box(colours.rule, 0, Math.round(y(pitch - 1)), width, 1, 0.7);
  }
  for (const note of take.notesBetween(start, end)) {
    const isLit = sounding.includes(note);
    const colour = isLit ? colours.accent : colours.parts[(note.part - 1) % colours.parts.length];
    const [length, thick] = [Math.max(x(note.end) - x(note.time) - 1, 1.5), Math.max(row, 2.5) + 2 * isLit];
    box(
      colour,
      x(note.time),
      y(note.pitch) + (row - thick) / 2,
      length,
      thick,
      isLit ? 1 : 0.45 + 0.5 * note.confidence,
    );
  }
}

function peakBetween({ peaks, peaksPerSecond }, start, end) {
  let peak = 0;
  const first = Math.floor(start * peaksPerSecond);
  const last = Math.min(Math.max(Math.floor(end * peaksPerSecond), first + 1), peaks.length);
  for (let index = Math.max(first, 0); index < last; index++) peak = Math.max(peak, peaks[index]);
  return (peak / 255) ** 2; // they are sent as roots, which keeps the quiet ones apart
}

function waveform({ pen, take, width }, colour, [top, bottom], start, end) {
  const step = (end - start) / (width - GUTTER);
  pen.beginPath();
  for (let column = 0; column < width - GUTTER; column++) {
    const size = Math.max(
      peakBetween(take, start + column * step, start + (column + 1) * step) * (bottom - top - 4),
      1,
    );
    pen.rect(GUTTER + column, (top + bottom + 1 - size) / 2, 1, size);
  }
  pen.fillStyle = colour;
  pen.fill();
}

function paintWave(tools) {
  waveform(tools, tools.colours.wave, tools.lanes.wave, tools.start, tools.end);
}

/** Every take's tempo at the same places in the music, each in its colour, and this one's on top. */
function paintTempo({ pen, take, takes, colours, lanes, tempo: [slow, fast], x }) {
  const [top, bottom] = [lanes.tempo[0] + 8, lanes.tempo[1] - 7];
  const y = (bpm) => bottom - (bottom - top) * clamp((bpm - slow) / (fast - slow), -0.1, 1.1);
  const curves = [...takes.entries()].filter(([, each]) => each);
  for (const [index, each] of curves.sort(([, a], [, b]) => (a === take) - (b === take))) {
    const tempi = each === take ? take.path.map((place) => place.tempo) : each.tempiAlong(take);
    const strokeStyle = colours.takes[index % colours.takes.length];
    Object.assign(pen, { strokeStyle, lineWidth: each === take ? 2.2 : 1.1, lineJoin: "round" });
    pen.beginPath();
    let drawn; // the passage of the last point
    for (const [at, { time }] of take.path.entries()) {
      const passage = tempi[at] && take.passageAt(time);
      if (passage) pen[passage === drawn ? "lineTo" : "moveTo"](x(time), y(tempi[at]));
      drawn = passage;
    }
    pen.stroke();
  }
}

function paintBars({ pen, take, box, label, colours, lanes, start, end, width, x, dragged }) {
  const bars = take.bars.filter(({ time }) => time >= start && time <= end);
  const step = BAR_STEPS.find((count) => (count * (width - GUTTER)) / Math.max(bars.length, 1) >= 34) ?? 1024;
  let clearFrom = 0;
  const flag = (left, number, isPinned) => {
    box(
      isPinned ? colours.accent : colours.wave,
      left - isPinned,
      3,
      1 + isPinned,
      lanes.tempo[1] - 3,
      isPinned ? 1 : 0.6,
    );
    if (left < clearFrom && !isPinned) return;
    const size = 10 + 7 * String(number).length;
    pen.beginPath();
    pen.roundRect(left, 3, size, RULER - 7, [0, 5, 5, 0]);
    pen.fillStyle = isPinned ? colours.accent : colours.rule;
    pen.fill();
    label(number, left + size / 2, RULER / 2, "center", isPinned ? colours.paper : colours.ink, 600);
    clearFrom = left + size + 2;
  };
  for (const bar of bars) {
    const isPinned = take.anchors.some(
      (anchor) => Math.abs(anchor.quarter - bar.quarter) < SAME && Math.abs(anchor.time - bar.time) < 0.1,
    );
    if (bar !== dragged?.bar && (isPinned || (bar.bar - 1) % step === 0))
      flag(Math.round(x(bar.time)), bar.bar, isPinned);
  }
  if (dragged) flag(Math.round(x(dragged.seconds)), dragged.bar.bar, true);
  pen.fillStyle = colours.good;
  for (const { time } of take.sync_points) {
    pen.beginPath();
    for (const [across, down] of [
      [-4, 0],
      [4, 0],
      [0, 6],
    ])
      pen.lineTo(x(time) + 0.5 + across, lanes.wave[0] + down);
    pen.fill();
  }
}

function paintMistakes(tools) {
  const { pen, take, box, colours, lanes, x, lowest, highest } = tools;
  const [row, y] = rowsOf(tools);
  Object.assign(pen, { strokeStyle: colours.wrong, fillStyle: colours.wrong, lineWidth: 1.5 });
  for (const { time, pitch, kind } of take.mistakes) {
    pen.beginPath();
    pen.arc(x(time) + 2, y(clamp(pitch, lowest + 1, highest - 1)) + row / 2, 4, 0, 2 * Math.PI);
    pen[kind === "skipped" ? "stroke" : "fill"]();
    box(colours.wrong, x(time) - 1, lanes.tempo[1] - 9, 3, 9);
  }
}

function paintScales(tools) {
  const { box, label, colours, lanes, start, end, width, x, lowest, highest, tempo } = tools;
  const [row, y] = rowsOf(tools);
  const step = TICKS.find((seconds) => x(start + seconds) - GUTTER >= 70) ?? 7200;
  for (let tick = Math.ceil(start / step); tick * step <= end; tick++) {
    box(colours.faint, Math.round(x(tick * step)), lanes.tempo[1], 1, 5);
    label(clock(tick * step, step < 0.1 ? 2 : step < 1 ? 1 : 0), x(tick * step) + 4, lanes.tempo[1] + 10);
  }
  box(colours.panel, 0, 0, GUTTER, lanes.strip[0]);
  box(colours.panel, 0, lanes.strip[0], width, STRIP);
  const right = GUTTER - 6;
  label("Bar", right, RULER / 2, "right");
  for (let pitch = Math.ceil(lowest / 12) * 12; pitch < highest; pitch += 12) {
    label(noteName(pitch), right, Math.min(y(pitch) + row / 2, lanes.roll[1] - 6), "right");
  }
  label(tempo[1], right, lanes.tempo[0] + 8, "right");
  label(tempo[0], right, lanes.tempo[1] - 6, "right");
  if (lanes.tempo[1] - lanes.tempo[0] > 44) label("bpm", right, (lanes.tempo[0] + lanes.tempo[1]) / 2 + 1, "right");
}

function paintStrip(tools) {
  const { pen, take, box, colours, lanes, start, end, width } = tools;
  const [top] = lanes.strip;
  const x = (seconds) => GUTTER + ((width - GUTTER) * seconds) / take.seconds;
  waveform(tools, colours.wave, lanes.strip, 0, take.seconds);
  for (const doubt of take.doubts)
    box(colours.doubt, x(doubt.start), top, Math.max(x(doubt.end) - x(doubt.start), 2), STRIP, 0.45);
  for (const { time } of take.mistakes) box(colours.wrong, x(time) - 1, top + 2, 2, STRIP - 4);
  box(colours.accent, x(start), top, x(end) - x(start), STRIP, 0.14);
  Object.assign(pen, { strokeStyle: colours.accent, lineWidth: 1 });
  pen.strokeRect(x(start) + 0.5, top + 0.5, Math.max(x(end) - x(start) - 1, 2), STRIP - 1);
}
