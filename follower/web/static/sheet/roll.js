// Lines of piano roll, for a score that has no notation.

import { svg } from "../common/dom.js";
import { clamp, isBlackKey, lastUpTo, noteName, SAME } from "../common/numbers.js";
import { get } from "../common/server.js";

const [LEFT, TOP, BOTTOM] = [28, 26, 14]; // pixels around the notes, for the names of pitches and bars
const SPACES_PER_QUARTER = 4;
const SPACES_PER_ONSET = 1.8;
const LEAST_PITCHES = 18;
const PART_COLOURS = 4;
const loaded = new WeakMap();

export async function rollLines(score, { width, height, space }) {
  if (!loaded.has(score)) loaded.set(score, await get("notes"));
  const notes = loaded.get(score);
  const rows = breakIntoLines(score, notes, (width - LEFT) / space);
  return {
    starts: rows.map((row) => row.bars[0].quarter),
    load: async (index) => rollLine(score, notes, rows[index], { width, height, space }),
  };
}

/** Busy bars get more room. `filled` is the share of its line that a row takes. */
function breakIntoLines(score, notes, spaces) {
  const onsets = [...new Set(notes.map(([quarter]) => Math.round(quarter * 12) / 12))];
  const before = (quarter) => lastUpTo(onsets, quarter - SAME);
  const rows = [];
  for (const bar of score.bars) {
    const count = before(bar.quarter + bar.length) - before(bar.quarter);
    const need = Math.max(bar.length * SPACES_PER_QUARTER, count * SPACES_PER_ONSET) / spaces;
    if (!rows.length || rows.at(-1).filled + need > 1) rows.push({ bars: [], filled: 0 });
    rows.at(-1).bars.push(bar);
    rows.at(-1).filled += need;
  }
  return rows.map((row) => ({ ...row, filled: row === rows.at(-1) && row.filled < 0.5 ? row.filled : 1 }));
}

function rollLine(score, all, { bars, filled }, { width, height, space }) {
  const [start, end] = [bars[0].quarter, bars.at(-1).quarter + bars.at(-1).length];
  const notes = all.filter(([at, length]) => at < end - SAME && (at >= start - SAME || at + length > start + SAME));
  const pitches = [...new Set(notes.map((note) => note[2]))];
  const [low, high] = pitches.length ? [Math.min(...pitches), Math.max(...pitches)] : [60, 72];
  const count = Math.max(high - low + 3, LEAST_PITCHES);
  const highest = high + Math.floor((count - (high - low + 1)) / 2);
  const row = clamp((height / 2 - TOP - BOTTOM) / count, 1, space * 0.6);
  const [right, bottom] = [LEFT + (width - LEFT - 2) * filled, TOP + count * row];
  const x = (quarter) => LEFT + ((right - LEFT) * (clamp(quarter, start, end) - start)) / (end - start);
  const y = (pitch) => TOP + (highest - pitch) * row;

  function draw() {
    const drawing = svg("svg", { class: "roll", viewBox: `0 0 ${width} ${bottom + BOTTOM}` });
    const add = (tag, attributes, text) => drawing.append(svg(tag, attributes, text));
    for (let pitch = highest; pitch > Math.max(highest - count, -1); pitch--) {
      if (isBlackKey(pitch)) add("rect", { class: "black", x: LEFT, y: y(pitch), width: right - LEFT, height: row });
      if (pitch % 12) continue;
      add("path", { class: "rule", d: `M${LEFT} ${y(pitch - 1)}H${right}` });
      add("text", { x: LEFT - 5, y: y(pitch) + row / 2 + 4, "text-anchor": "end" }, noteName(pitch));
    }
    for (const bar of bars) {
      for (let beat = bar.unit; beat < bar.length - SAME && x(start + bar.unit) - LEFT > 8; beat += bar.unit) {
        add("path", { class: "rule", d: `M${x(bar.quarter + beat)} ${TOP}V${bottom}` });
      }
      add("path", { class: "barline", d: `M${x(bar.quarter)} ${TOP - 15}V${bottom}` });
      add("text", { x: x(bar.quarter) + 4, y: TOP - 5 }, String(bar.number));
    }
    add("path", { class: "barline", d: `M${right} ${TOP}V${bottom}` });
    for (const { name, quarter } of score.marks.filter((mark) => mark.quarter >= start && mark.quarter < end)) {
      add("text", { class: "mark", x: x(quarter) + 30, y: TOP - 5 }, name.slice(0, 16));
    }
    for (const [quarter, length, pitch, part] of notes) {
      const shape = {
        x: x(quarter),
        y: y(pitch),
        width: Math.max(x(quarter + length) - x(quarter) - 1, 3),
        height: row,
      };
      const facts = { "data-start": quarter, "data-end": quarter + length, "data-pitch": pitch };
      add("rect", { class: `note part-${((part - 1) % PART_COLOURS) + 1}`, rx: 1.5, ...shape, ...facts });
    }
    return drawing;
  }

  return {
    draw,
    width,
    height: bottom + BOTTOM,
    top: TOP,
    bottom,
    bars: bars.map((bar) => [bar.quarter, x(bar.quarter), x(bar.quarter + bar.length)]),
    knots: [
      [start, LEFT],
      [end, right],
    ],
  };
}
