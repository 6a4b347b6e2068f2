// One line of music on the screen: its notes, the cursor, and what is marked on it.

import { html } from "../common/dom.js";
import { interpolate, least, noteName, SAME } from "../common/numbers.js";

const percent = (part, whole) => `${(100 * part) / whole}%`;
const MISTAKE_WORDS = { wrong: noteName, extra: (pitch) => `+${noteName(pitch)}`, skipped: () => "missed" };

export class Line {
  /** From engraved.js or roll.js: {draw, width, height, top, bottom, bars: [[quarter, left, right]], knots}. */
  plan;
  #notes = [];
  #cursor;
  #marks;
  #x;

  constructor(start, end, onTap) {
    Object.assign(this, { start, end });
    this.element = html("div", {
      class: "line",
      onclick: (event) => this.#cursor && onTap(this.#placeAt(event), event),
    });
  }

  get isDrawn() {
    return Boolean(this.#cursor);
  }

  /** Take up room, at most `tallest` pixels of it. `like` stands in for a plan that has not come yet. */
  size(room, tallest, like) {
    const { width, height } = this.plan ?? like;
    const scale = Math.min(room / width, tallest / height);
    this.height = Math.round(height * scale);
    Object.assign(this.element.style, { width: `${width * scale}px`, height: `${this.height}px` });
  }

  draw() {
    const drawing = this.plan.draw();
    this.#notes = Array.from(drawing.querySelectorAll("[data-start]"), (element) => {
      const { start, end, pitch } = element.dataset;
      return { element, start: Number(start), end: Number(end), pitch: Number(pitch), isLit: false };
    });
    this.#cursor = this.#overStaves(html("div", { class: "cursor", hidden: "" }));
    this.#marks = html("div");
    this.element.replaceChildren(this.#marks, this.#cursor, drawing);
  }

  erase() {
    this.element.replaceChildren();
    [this.#notes, this.#cursor] = [[], undefined];
  }

  /** Put the cursor at `quarter`, or with undefined take it away. */
  point(quarter, isSounding) {
    if (!this.isDrawn) return;
    const x = quarter === undefined ? undefined : this.#xAt(quarter);
    this.#cursor.hidden = x === undefined;
    this.#cursor.classList.toggle("gliding", x >= this.#x && isSounding);
    if (x !== undefined) this.#cursor.style.transform = `translateX(${percent(x, this.plan.width)})`;
    this.#x = x;
    for (const note of this.#notes) {
      const isLit = Boolean(isSounding) && note.start <= quarter + SAME && quarter + SAME < note.end;
      if (isLit !== note.isLit) note.element.classList.toggle("lit", (note.isLit = isLit));
    }
  }

  /** `mistakes` are [quarter, kind, pitch], `bands` [start, end, class], and `cue` is [quarter, name]. */
  mark({ mistakes = [], bands = [], cue }) {
    if (!this.isDrawn) return;
    const isHere = ([quarter]) => quarter + SAME >= this.start && quarter + SAME < this.end;
    const missed = new Set();
    const marks = bands.filter(([start, end]) => start < this.end && end > this.start).map((band) => this.#band(band));
    let clearFrom = -Infinity;
    for (const [quarter, kind, pitch] of mistakes.filter(isHere).sort(([a], [b]) => a - b)) {
      const chord = this.#notes.filter((note) => Math.abs(note.start - quarter) < SAME && note.pitch);
      if (kind !== "extra") missed.add(least(chord, (note) => Math.abs(note.pitch - pitch)));
      const pixels = (this.#xAt(quarter) * this.height) / this.plan.height;
      if (pixels < clearFrom) continue;
      clearFrom = pixels + 48;
      marks.push(this.#tag("mistake", quarter, this.plan.height, MISTAKE_WORDS[kind](pitch)));
    }
    if (cue && isHere(cue)) marks.push(this.#tag("cue", cue[0], this.plan.top, cue[1] || "cue"));
    for (const note of this.#notes) note.element.classList.toggle("missed", missed.has(note));
    this.#marks.replaceChildren(...marks);
  }

  /** How far along the line a place is, from 0 to 1. */
  shareAt(quarter) {
    return this.#xAt(quarter) / this.plan.width;
  }

  #xAt(quarter) {
    return interpolate(this.plan.knots, quarter);
  }

  /** Where a band begins or ends: on the bar line if there is one. */
  #edgeAt(quarter) {
    const bar = this.plan.bars.find(([start]) => Math.abs(start - quarter) < SAME);
    return bar ? bar[1] : this.#xAt(quarter);
  }

  #band([start, end, kind]) {
    const [left, right] = [this.#edgeAt(Math.max(start, this.start)), this.#edgeAt(end)];
    const band = this.#overStaves(html("div", { class: `band ${kind}` }));
    Object.assign(band.style, { left: percent(left, this.plan.width), width: percent(right - left, this.plan.width) });
    return band;
  }

  #tag(kind, quarter, y, text) {
    const tag = html("span", { class: `tag ${kind}` }, text);
    Object.assign(tag.style, { left: percent(this.#xAt(quarter), this.plan.width), top: percent(y, this.plan.height) });
    return tag;
  }

  #overStaves(element) {
    const { top, bottom, height } = this.plan;
    Object.assign(element.style, { top: percent(top, height), height: percent(bottom - top, height) });
    return element;
  }

  /** The quarters of the bar and of the note that were tapped. */
  #placeAt({ clientX }) {
    const box = this.element.getBoundingClientRect();
    const x = ((clientX - box.left) / box.width) * this.plan.width;
    const [bar] = this.plan.bars.findLast(([, left]) => left <= x) ?? [this.start];
    const onsets = this.#notes.map((note) => note.start).filter((start) => start + SAME >= this.start);
    return { bar, note: least(onsets, (start) => Math.abs(this.#xAt(start) - x)) ?? bar };
  }
}
