// The stretch of a take that is in view, and the playhead on it. It is painted only when something changes.

import { clamp } from "../common/numbers.js";
import { GUTTER, paint, palette } from "./lanes.js";

const PIXELS_PER_SECOND = 48; // at first
const SPREAD = 0.03; // seconds by which a chord's notes may lie apart
const LEAST_SECONDS = 0.5;
const [ENTRY, EXIT] = [0.08, 0.94]; // shares of the width at which the playhead comes in and the view moves on

export class Timeline {
  take;
  start = 0;
  /** {bar, seconds} of a bar line that is being moved, or whose new alignment has not come yet. */
  dragged;
  /** While a finger or the mouse is down on it, it does not follow the playhead. */
  isHeld = false;
  #takes = [];
  #span;
  #seconds = 0;
  #sounding = [];
  #selected;
  #frame;

  constructor(element) {
    this.canvas = element.querySelector("canvas");
    this.playhead = element.querySelector("#playhead");
    this.#measure();
    new ResizeObserver(() => this.#measure()).observe(element);
    addEventListener("theme", () => this.#measure());
  }

  get span() {
    return clamp(this.#span ?? (this.width - GUTTER) / PIXELS_PER_SECOND, LEAST_SECONDS, this.take.seconds);
  }

  x(seconds) {
    return GUTTER + ((seconds - this.start) / this.span) * (this.width - GUTTER);
  }

  secondsAt(x) {
    return this.start + ((x - GUTTER) / (this.width - GUTTER)) * this.span;
  }

  /** `selected` is [start, end] in seconds, or undefined. */
  show(take, seconds, selected) {
    const before = this.take && (this.#seconds - this.start) / this.span;
    const [isOther, hasMoved] = [take?.id !== this.take?.id, seconds !== this.#seconds];
    const sounding = take?.notesBetween(seconds + SPREAD, seconds + SPREAD) ?? [];
    const isSame =
      sounding.length === this.#sounding.length && sounding.every((note, at) => note === this.#sounding[at]);
    if (take !== this.take) this.dragged = undefined;
    if (take !== this.take || !isSame || String(selected) !== String(this.#selected)) this.repaint();
    [this.take, this.#seconds, this.#sounding, this.#selected] = [take, seconds, sounding, selected];
    if (take && isOther) this.moveTo(seconds - clamp(before || ENTRY, 0, EXIT) * this.span);
    else if (take && hasMoved && !this.isHeld) {
      // While it plays, a view that was scrolled away by hand stays there until the playhead is moved by hand.
      const share = (seconds - this.start) / this.span;
      const wasLeft = (before < 0 || before > 1) && Math.abs(share - before) * this.span < 0.3;
      const isLooping = selected && selected[1] <= this.start + this.span && seconds <= selected[1];
      if (!wasLeft && (share < 0 || share > (isLooping ? 1 : EXIT))) this.moveTo(seconds - ENTRY * this.span);
    }
    this.#placePlayhead();
  }

  /** All takes in the order of their list, for their tempo curves; undefined for one that is not aligned yet. */
  compare(takes) {
    if (takes.length !== this.#takes.length || takes.some((take, at) => take !== this.#takes[at])) this.repaint();
    this.#takes = takes;
  }

  /** Put a bar line back that could not be anchored. */
  release() {
    if (this.dragged) this.repaint();
    this.dragged = undefined;
  }

  moveTo(start) {
    const clamped = clamp(start, 0, this.take.seconds - this.span);
    if (clamped !== this.start) this.repaint();
    this.start = clamped;
  }

  /** By a factor, keeping one moment where it is on the screen. */
  zoom(factor, about = clamp(this.#seconds, this.start, this.start + this.span)) {
    const share = (about - this.start) / this.span;
    this.#span = this.span / factor;
    this.moveTo(about - share * this.span);
    this.repaint();
  }

  repaint() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = undefined;
      const pen = this.canvas.getContext("2d");
      const { take, width, height, start, colours, dragged } = this;
      pen.setTransform(this.canvas.width / width, 0, 0, this.canvas.height / height, 0, 0);
      if (!take || !width) return pen.clearRect(0, 0, width, height);
      const moment = { takes: this.#takes, sounding: this.#sounding, selected: this.#selected, dragged };
      paint(pen, { take, width, height, start, end: start + this.span, x: (at) => this.x(at), colours, ...moment });
      Object.assign(this.canvas.dataset, { start, end: start + this.span });
      this.#placePlayhead();
    });
  }

  #placePlayhead() {
    const x = this.take ? this.x(this.#seconds) : -1;
    this.playhead.hidden = x < GUTTER - 1 || x > this.width;
    this.playhead.style.transform = `translateX(${x}px)`;
  }

  #measure() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    Object.assign(this, { width, height, colours: palette(this.canvas) });
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    if (this.take) this.moveTo(this.start);
    this.repaint();
  }
}
