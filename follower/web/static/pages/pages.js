// The pages of a PDF on the stand. Side by side, the next page replaces the one that has been played.
// With room for one, the place that comes next covers a part of the page that the player is not reading.

import { html } from "../common/dom.js";
import { clamp } from "../common/numbers.js";
import { recall, remember } from "../common/settings.js";
import { Pane, Pictures } from "./pane.js";
import { Turns } from "./turns.js";

const ZOOM_STEP = 1.25;
const SHRINK = 0.85; // pages may be this much smaller for two to fit
const PREFETCHED = 8; // pages ahead
// Shares of the height that is in view:
const COVER = 0.4; // that the next place takes
const CLEAR = 0.25; // between that and the player, whose place between two turns is an estimate
const ABOVE = 0.1; // shown above a line that was tapped in its middle

export class Pages {
  #turns;
  #taught = [];
  #place = { quarter: 0, forks: [] };
  #hand; // {page, top}, while the reader has turned by hand
  #labels; // while teaching: the words for a quarter
  #view = { page: 0, top: 0, share: 1 };
  #side = 0; // which of two panes has the player's page

  /** The music lasts from the quarter `start` to `end`. `onTap` gets a page and how far down it. */
  constructor(stand, shapes, { start, end, onTap }) {
    Object.assign(this, { shapes, start, end });
    this.#turns = new Turns([], start, end);
    this.zoom = clamp(Number(recall("pages zoom", 0)) || 0, 0, 12);
    this.pictures = new Pictures();
    this.panes = ["left", "right"].map((kind) => new Pane(kind, this.pictures, onTap));
    this.cover = new Pane("cover", this.pictures, onTap);
    const spread = html("div", { class: "spread" }, ...[...this.panes, this.cover].map((pane) => pane.element));
    this.element = html("div", { class: "pages", role: "group", "aria-label": "Pages" }, spread);
    stand.classList.add("with-pages");
    stand.append(this.element);
    this.measurer = new ResizeObserver(() => this.#arrange());
    this.measurer.observe(this.element);
  }

  close() {
    this.measurer.disconnect();
    this.element.parentElement.classList.remove("with-pages");
    this.element.remove();
  }

  get page() {
    return this.#view.page;
  }

  set taught(taught) {
    if (taught === this.#taught) return;
    [this.#taught, this.#turns] = [taught, new Turns(taught, this.start, this.end)];
    this.#arrange();
  }

  /** While there are `labels`, nothing turns by itself, and the turns are drawn on the pages. */
  teach(labels) {
    this.#labels = labels;
    this.#hand = labels && { page: this.#view.page, top: this.#view.top };
    this.#arrange();
  }

  /** A turn by hand holds until the follower turns too, or the player begins again after a stop. */
  show(quarter, { isSounding = false, turns: forks = [] } = {}) {
    const [before, now] = [this.#turns.at(this.#place.quarter), this.#turns.at(quarter)];
    const hasBegun = isSounding && !this.#place.isSounding;
    const edge = this.#view.top + (1 - CLEAR) * this.#view.share; // of a page that is zoomed in
    const hasTurned = now.page !== before.page || (now.page === this.page && before.y <= edge && now.y > edge);
    if (!this.#labels && this.#taught.length && (hasBegun || hasTurned)) this.#hand = undefined;
    this.#place = { quarter, isSounding, forks };
    this.#arrange();
  }

  /** On or back by hand: within a page that is not all in view, or else to the next. Returns the new place. */
  leaf(way) {
    const { page, top, share } = this.#view;
    const further = clamp(top + way * 0.6 * share, 0, 1 - share);
    if (Math.abs(further - top) > 0.02) this.#hand = { page, top: further };
    else if (this.shapes[page + way]) this.#hand = { page: page + way, top: way > 0 || this.#labels ? 0 : 1 };
    else return undefined;
    this.#arrange();
    const { top: edge, share: seen } = this.#view;
    return { page: this.page, y: edge && edge + CLEAR * seen };
  }

  /** Bring a place into view by hand. */
  open(page, y) {
    this.#hand = { page, top: y - CLEAR * this.#view.share };
    this.#arrange();
  }

  /** The quarter that is read at a place, if the turns say. The pages follow the player again. */
  pick(page, y) {
    const quarter = this.#taught.length ? this.#turns.quarterAt(page, y, this.#place.quarter) : undefined;
    if (quarter !== undefined) this.#hand = undefined;
    return quarter;
  }

  zoomBy(steps) {
    const isFull = this.zoom > 0 && this.#size(this.page).width >= this.element.clientWidth;
    if (steps < 0 || !isFull) remember("pages zoom", (this.zoom = Math.max(this.zoom + steps, 0)));
    this.#arrange();
  }

  #size(page, columns = 1) {
    const { clientWidth, clientHeight } = this.element;
    const width = Math.min(clientWidth / columns, (clientHeight / this.shapes[page]) * ZOOM_STEP ** this.zoom);
    return { width, height: width * this.shapes[page] };
  }

  #arrange() {
    if (!this.element.clientHeight) return;
    const { quarter, forks } = this.#place;
    const read = this.#turns.at(quarter);
    const page = this.#hand?.page ?? read.page;
    const isLed = this.#taught.length > 0 && !this.#labels && page === read.page;
    const ahead = isLed ? this.#turns.ahead(quarter, forks) : undefined;
    const y = isLed ? read.y : undefined;
    const fitsTwo = this.#size(page, 2).width >= SHRINK * this.#size(page).width;
    if (fitsTwo && !this.zoom && this.shapes.length > 1) this.#showTwo(page, y, ahead);
    else this.#showOne(page, y, ahead);
    const near = [ahead?.page, page + 1, page - 1, ...Array.from({ length: PREFETCHED }, (_, n) => page + n + 1)];
    this.pictures.prefetch([page, ...near].filter((wanted) => this.shapes[wanted]));
  }

  #marks(page) {
    const own = this.#labels ? this.#taught.filter((turn) => turn[1] === page) : [];
    return own.map(([quarter, , top]) => [top, this.#labels(quarter)]);
  }

  #showTwo(page, y, ahead) {
    const isShown = (pane) => pane.page === page && !pane.element.hidden;
    if (this.panes.some(isShown)) this.#side = this.panes.findIndex(isShown);
    else this.#side = page % 2;
    const [own, other] = [this.panes[this.#side], this.panes[1 - this.#side]];
    const isLed = y !== undefined;
    const due = ahead && ahead.page !== page ? ahead.page : isLed ? this.#turns.pageAfter(this.#place.quarter) : page + 1;
    // The page before stays for a while, in case the turn was early.
    const isEarly = isLed && y < CLEAR && ahead?.end - y > COVER && other.page === page - 1;
    const kept = other.page !== undefined && other.page !== page ? other.page : page ? page - 1 : 1;
    const beside = isEarly || !this.shapes[due] ? kept : due;
    this.#view = { page, top: 0, share: 1 };
    own.show(page, this.#size(page, 2), { y, marks: this.#marks(page) });
    other.show(beside, this.#size(beside, 2), { marks: this.#marks(beside) });
    for (const pane of this.panes) pane.element.classList.toggle("current", pane === own);
    this.cover.hide();
  }

  #showOne(page, y, ahead) {
    const size = this.#size(page);
    const share = Math.min(this.element.clientHeight / size.height, 1);
    // It moves by a third of the view at a time, so that it is mostly still.
    const stepped = (share / 3) * Math.floor(((y ?? 0) - CLEAR * share) / (share / 3));
    const top = clamp(this.#hand?.top ?? stepped, 0, 1 - share);
    this.#view = { page, top, share };
    this.panes[0].show(page, size, { top, share, y, marks: this.#marks(page) });
    this.panes[0].element.classList.add("current");
    this.panes[1].hide();

    const isInView = ahead?.page === page && ahead.y >= top && ahead.y <= top + share - ABOVE;
    if (!ahead || isInView) return this.cover.hide();
    const [here, end] = [(y - top) / share, (ahead.end - top) / share];
    const isLow = end > 0.55;
    const part = Math.min(COVER, isLow ? end - CLEAR - 0.08 : 1 - end - CLEAR);
    if (end > 1 || (isLow ? here < part + CLEAR : end - here > COVER)) return this.cover.hide();
    const target = { width: size.width, height: size.width * this.shapes[ahead.page] };
    const covered = Math.min((part * share * size.height) / target.height, 1);
    const isBack = ahead.page < page || (ahead.page === page && ahead.y < y);
    this.cover.element.classList.toggle("below", !isLow);
    this.cover.show(ahead.page, target, {
      top: clamp(ahead.y - Math.min(ABOVE, covered / 2), 0, 1 - covered),
      share: covered,
      words: `${isBack ? "Back" : "On"} to page ${ahead.page + 1}`,
      y: ahead.y || undefined,
    });
  }
}
