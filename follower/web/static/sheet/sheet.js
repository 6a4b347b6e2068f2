// The whole score as a column of lines. Only those near the player or the eye are fetched and drawn.

import { html, notice } from "../common/dom.js";
import { clamp, indexAt, least, SAME } from "../common/numbers.js";
import { Refusal } from "../common/server.js";
import { recall, remember } from "../common/settings.js";
import { engravedLines } from "./engraved.js";
import { Line } from "./line.js";
import { rollLines } from "./roll.js";
import { Turner } from "./turner.js";

const ZOOM_STEP = 1.15;
const [LEAST_ZOOM, MOST_ZOOM] = [-5, 7]; // in steps
const LEGIBLE = 3.8; // pixels from one staff line to the next
const REACH = 24; // lines on either side that are fetched before they are needed
const RETRY_MS = 1500;
const SETTLE_MS = 200; // after a resize or zoom

export class Sheet {
  lines = [];
  #source;
  #layouts = 0;
  #isLoading = false;
  #timer;
  #near = new Set();
  #pointed;
  #place = { quarter: 0 };
  #marks = {};
  #room = {};

  /** `name` is what the zoom is remembered under. `onTap` gets the quarters {bar, note} and the event. */
  constructor(stand, score, { name, heading, onTap }) {
    Object.assign(this, { stand, score, name, heading, onTap });
    this.isNotation = score.isNotation;
    this.zoom = clamp(Number(recall(`${name} zoom`, 0)) || 0, LEAST_ZOOM, MOST_ZOOM);
    this.element = html("div", { class: "sheet", tabindex: 0, role: "group", "aria-label": "Score" });
    stand.append(this.element);
    this.turner = new Turner(this);
    this.watcher = new IntersectionObserver((entries) => this.#sighted(entries), {
      root: this.element,
      rootMargin: "60% 0px",
    });
    this.measurer = new ResizeObserver(() => this.#layOutSoon(this.lines.length ? SETTLE_MS : 0));
    this.measurer.observe(stand);
  }

  close() {
    this.#layouts++;
    this.lines = [];
    for (const observer of [this.watcher, this.measurer]) observer.disconnect();
    for (const element of [this.element, this.turner.card]) element.remove();
  }

  zoomBy(steps) {
    this.zoom = clamp(this.zoom + steps, LEAST_ZOOM, MOST_ZOOM);
    remember(`${this.name} zoom`, this.zoom);
    this.#layOutSoon(SETTLE_MS);
  }

  /** `turns` are the written ways out of line that lie ahead: [quarter, target, chance]. */
  show(quarter, { isSounding = false, turns = [] } = {}) {
    const hasMoved = quarter !== this.#place.quarter;
    this.#place = { quarter, isSounding, turns };
    this.#point();
    if (hasMoved) this.turner.turn(this.#place);
    this.#load();
  }

  mark(marks) {
    this.#marks = marks;
    for (const line of this.#near) line.mark(marks);
  }

  lineAt(quarter) {
    return this.lines[indexAt(this.lines, quarter + SAME, (line) => line.start)];
  }

  fit(line, like) {
    line.size(this.#room.width, this.#room.tallest, like);
  }

  #point() {
    const line = this.lineAt(this.#place.quarter);
    if (line !== this.#pointed) this.#pointed?.point(undefined);
    this.#pointed = line;
    line?.point(this.#place.quarter, this.#place.isSounding);
  }

  #layOutSoon(milliseconds) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => this.#layOut().catch((error) => this.#failed(error, () => this.#layOutSoon(0))),
      milliseconds,
    );
  }

  async #layOut() {
    const layout = ++this.#layouts;
    const width = this.element.clientWidth - 2 * parseFloat(getComputedStyle(this.element).paddingLeft);
    const height = this.element.clientHeight;
    if (!height || width <= 0) return;
    const zoom = ZOOM_STEP ** this.zoom;
    const room = { width, height, space: clamp(Math.min(4.6 + width / 280, height / 58), 5, 13) * zoom };
    let [source, index, plan] = await this.#firstLine(room);
    // Two lines fit, unless the reader zooms in or the score has too many staves to be read that small.
    const tall = plan.height * (width / plan.width);
    const half = Math.min((height / 2 - 4) * Math.max(zoom, 1), height);
    room.tallest = tall > half && (room.space * half) / tall < LEGIBLE * Math.min(zoom, 1) ? height : half;
    const excess = tall / room.tallest;
    if (excess > 1.03) [source, index, plan] = await this.#firstLine({ ...room, space: room.space / excess });
    if (layout !== this.#layouts) return;

    [this.#source, this.#room] = [source, room];
    this.watcher.disconnect();
    this.lines = source.starts.map((start, at) => new Line(start, source.starts[at + 1] ?? Infinity, this.onTap));
    this.lines[index].plan = plan;
    this.#near.clear();
    this.element.replaceChildren(this.heading ?? "");
    for (const [at, line] of this.lines.entries()) {
      line.index = line.element.dataset.index = at;
      this.fit(line, plan);
      this.element.append(line.element);
      this.watcher.observe(line.element);
    }
    this.turner.begin(this.#place);
  }

  async #firstLine(room) {
    const source = await (this.isNotation ? engravedLines(this.score, room) : rollLines(this.score, room));
    const index = indexAt(source.starts, this.#place.quarter + SAME);
    return [source, index, await source.load(index)];
  }

  #sighted(entries) {
    for (const { target, isIntersecting } of entries) {
      const line = this.lines[target.dataset.index];
      if (line?.element !== target) continue;
      if (isIntersecting) this.#near.add(line);
      else this.#near.delete(line);
      if (isIntersecting) this.#draw(line);
      else line.erase();
    }
    this.#load();
  }

  #draw(line) {
    if (!line.plan || line.isDrawn || !this.#near.has(line)) return;
    line.draw();
    line.mark(this.#marks);
    this.#point();
  }

  /** The line that is most needed and not yet here. */
  #wanted() {
    const here = this.lineAt(this.#place.quarter).index;
    const targets = (this.#place.turns ?? []).map(([, target]) => this.lineAt(target));
    const urgent = [...this.lines.slice(here, here + 2), ...this.#near, ...targets].find((line) => !line.plan);
    const around = this.lines.slice(Math.max(here - REACH, 0), here + REACH).filter((line) => !line.plan);
    return urgent ?? least(around, (line) => Math.abs(line.index - here - 2));
  }

  async #load() {
    if (this.#isLoading || !this.lines.length) return;
    this.#isLoading = true;
    try {
      for (let line; this.lines.length && (line = this.#wanted());) {
        line.plan = await this.#source.load(line.index);
        if (line !== this.lines[line.index]) continue;
        const [guessed, isAbove] = [line.height, line.element.offsetTop < this.element.scrollTop];
        this.fit(line);
        if (isAbove) this.element.scrollTop += line.height - guessed;
        this.#draw(line);
        this.turner.settle(this.#place);
      }
      this.#isLoading = false;
    } catch (error) {
      this.#failed(error, () => {
        this.#isLoading = false;
        this.#load();
      });
    }
  }

  #failed(error, retry) {
    if (!this.element.isConnected) return;
    if (error instanceof Refusal && this.isNotation) {
      notice(`${error.message} It is shown as a piano roll.`);
      this.isNotation = false;
      this.#layOutSoon(0);
    }
    setTimeout(retry, RETRY_MS);
  }
}
