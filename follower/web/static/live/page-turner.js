// One score on the stand, with the figures above it and the controls that every live page has.

import { byId, html, write } from "../common/dom.js";
import { clamp } from "../common/numbers.js";
import { recall, remember, switchTheme } from "../common/settings.js";
import { Sheet } from "../sheet/sheet.js";
import { Paged } from "./paged.js";
import { Panels } from "./panels.js";
import { showFigures } from "./readout.js";

export class PageTurner {
  #shown = {};
  #bands = [];
  #marksMistakes = recall("mistakes", false);

  /** `pages` are a document's, or null. `onTap` gets the quarter of a bar that is tapped. */
  constructor(score, pages, send, onTap = (quarter) => send("goto", quarter)) {
    Object.assign(this, { score, pages, send });
    document.title = `${score.title} – Follower`;
    write(byId("title"), score.title);
    write(byId("place").firstElementChild, score.isTranscribed ? "Time" : "Bar");
    byId("destination").placeholder = score.isTranscribed ? "83.5s or B" : "12, 12:3 or B";
    const heading = html("h1", {}, score.title);
    this.sheet = pages
      ? new Paged(score, pages, send, onTap)
      : new Sheet(byId("stand"), score, { name: "live", heading, onTap: ({ bar }) => onTap(bar) });
    this.panels = new Panels(score, send);

    byId("going").onclick = ({ target }) => target === byId("going") && target.close();
    byId("destination").onkeydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      if (event.target.value.trim()) send("goto", event.target.value.slice(0, 200));
      byId("going").close();
      document.activeElement.blur();
    };
    byId("place").onclick = askPlace;
    byId("mistakes").onclick = () => this.#switchMistakes();
    byId("smaller").onclick = () => this.sheet.zoomBy(-1);
    byId("larger").onclick = () => this.sheet.zoomBy(1);
    byId("theme").onclick = switchTheme;
    this.#mark();
  }

  /** For `useKeys`. */
  get shortcuts() {
    const { sheet } = this;
    return [
      ...(sheet.shortcuts ?? [
        [["ArrowLeft", "ArrowRight"], "A bar back or on", (key) => this.#step(key ? 1 : -1)],
        [["ArrowUp", "ArrowDown", "PageUp", "PageDown"], "Turn by hand", (key) => sheet.turner.leaf(key % 2 ? 1 : -1)],
        [["m"], "Mark mistakes", () => this.#switchMistakes()],
      ]),
      [["Home"], "To the beginning", () => this.send("goto", 0)],
      [["g"], "Go to a bar or mark", askPlace],
      [["-", "+"], "Zoom", (key) => sheet.zoomBy(key ? 1 : -1)],
      [["d"], "Light or dark", switchTheme],
    ];
  }

  /** `now` is all that the server has said. */
  show(now, isRunning) {
    const before = this.#shown;
    this.#shown = now;
    this.panels.show(now);
    if (now.quarter === undefined) return this.pages && now.taught && this.sheet.show(0, now);
    showFigures(this.score, now);
    this.sheet.show(now.quarter, { ...now, isSounding: isRunning && now.state === "following" });
    if (now.mistakes !== before.mistakes || now.cue !== before.cue) this.#mark();
  }

  /** Shade passages, each [start, end, class]. */
  shade(bands) {
    if (String(bands) === String(this.#bands)) return;
    this.#bands = bands;
    this.#mark();
  }

  close() {
    this.sheet.close();
    this.panels.show({});
  }

  #mark() {
    const { cue, mistakes } = this.#shown;
    byId("mistakes").setAttribute("aria-pressed", this.#marksMistakes);
    const isPrinted = cue && this.score.marks.some(({ quarter, name }) => quarter === cue[0] && name === cue[1]);
    this.sheet.mark({
      mistakes: this.#marksMistakes ? mistakes : [],
      cue: cue && !isPrinted ? cue : undefined,
      bands: this.#bands,
    });
  }

  #switchMistakes() {
    remember("mistakes", (this.#marksMistakes = !this.#marksMistakes));
    this.#mark();
  }

  #step(bars) {
    const index = this.score.barIndex(this.#shown.quarter ?? 0) + bars;
    this.send("goto", this.score.bars[clamp(index, 0, this.score.bars.length - 1)].quarter);
  }
}

function askPlace() {
  byId("destination").value = "";
  byId("going").showModal();
}
