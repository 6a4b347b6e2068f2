// Teaching the turns: taps and pedal presses become turns, and a list lets them be corrected.

import { html, write } from "../common/dom.js";

const AMEND_SECONDS = 1.5; // a second tap or press so soon is part of the same turn
const LEAP_SECONDS = 5; // a turn for a repeat is made this much before the follower hears the repeat, at most
const LEAP_QUARTERS = 3;
const FASTEST = 6; // quarters a second: to get further than this is to leap

/** What page-turning pedals send, in pairs of back and on. */
export const PEDAL_KEYS = ["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown", "PageUp", "PageDown"];

/** For `useKeys`. A foot that rests on the pedal turns one page only. */
export const pedalShortcut = (teacher) => [
  PEDAL_KEYS,
  "Turn the page",
  (key, { repeat }) => repeat || teacher.leaf(key % 2 ? 1 : -1),
];

export class Teacher {
  isOn = false;
  #time = 0;
  #quarter = 0;
  #taught = [];
  #last; // the newest turn: {quarter, page, y, isBack, time}
  #y = 0; // of the newest turn or tap

  /** `label` gives the words for a quarter, and `buttons` stand beside the advice. */
  constructor(pages, send, { label, buttons }) {
    Object.assign(this, { pages, send, label });
    this.advice = html("p", { id: "advice", role: "status" });
    this.undo = html("button", { onclick: () => this.#edit("undo") }, "Undo");
    this.lister = html("button", { onclick: () => this.list.showModal() });
    this.bar = html("div", { id: "guide" }, this.advice, html("div", {}, this.undo, this.lister, ...buttons));
    pages.element.after(this.bar);
    this.rows = html("tbody");
    const forget = html("button", { onclick: () => this.#edit("forget") }, "Remove all");
    const close = html("button", { class: "primary", autofocus: "", onclick: () => this.list.close() }, "Close");
    const parts = [html("h2", {}, "Turns"), html("table", {}, this.rows), html("div", {}, forget, close)];
    this.list = html("dialog", { id: "turns", "aria-label": "Turns" }, ...parts);
    document.body.append(this.list);
    this.switch(false);
  }

  /** Take it off the page, with its pages. */
  close() {
    this.pages.close();
    for (const element of [this.bar, this.list]) element.remove();
  }

  switch(isOn) {
    [this.isOn, this.#last] = [isOn, undefined];
    this.undo.hidden = this.lister.hidden = !isOn;
    this.pages.teach(isOn ? this.label : undefined);
  }

  /** What the server says: its time in seconds, the player's place, and the turns. */
  note(time, quarter, taught) {
    const last = this.#last;
    const leap = last?.isBack ? this.#quarter - quarter : quarter - this.#quarter - FASTEST * (time - this.#time);
    [this.#time, this.#quarter] = [time, quarter];
    // The turn belongs where the repeat lands. Before the sign, it would turn back the last time through too.
    if (last && time - last.time < LEAP_SECONDS && leap > LEAP_QUARTERS) {
      last.quarter = quarter;
      this.send("amend", quarter, last.page, last.y);
    }
    if (taught === this.#taught) return;
    this.pages.taught = this.#taught = taught;
    write(this.lister, `${taught.length} ${taught.length === 1 ? "turn" : "turns"}…`);
    this.#fillList();
  }

  leaf(way) {
    const from = this.pages.page;
    const place = this.pages.leaf(way);
    if (place && this.isOn) this.#teach(from, place.page, place.y);
  }

  tap(page, y) {
    const from = this.pages.page;
    this.pages.open(page, y);
    this.#teach(from, page, y);
  }

  #teach(from, page, y) {
    const time = this.#time;
    const earlier = time - this.#last?.time < AMEND_SECONDS ? this.#last : undefined;
    const origin = earlier?.origin ?? { page: from, y: this.#y };
    const isBack = page < origin.page || (page === origin.page && y <= origin.y);
    this.#last = { quarter: earlier?.quarter ?? this.#quarter, page, y, origin, isBack, time };
    this.#y = y;
    this.send(earlier ? "amend" : "teach", this.#last.quarter, page, y);
  }

  #edit(...command) {
    this.#last = undefined;
    this.send(...command);
  }

  #fillList() {
    const buttons = () => [...this.rows.querySelectorAll("button")];
    const focused = buttons().indexOf(document.activeElement);
    const rows = this.#taught.map(([quarter, page, top]) => {
      const action = (words, ...command) => html("button", { onclick: () => this.#edit(...command) }, words);
      const actions = [
        action("Earlier", "move", quarter, Math.max(quarter - 1, 0)),
        action("Later", "move", quarter, quarter + 1),
        action("Remove", "remove", quarter),
      ];
      const place = `page ${page + 1}${top ? `, ${Math.round(100 * top)}% down` : ""}`;
      return html("tr", {}, html("th", {}, this.label(quarter)), html("td", {}, place), html("td", {}, ...actions));
    });
    this.rows.replaceChildren(...(rows.length ? rows : [html("tr", {}, html("td", {}, "None yet."))]));
    buttons()[focused]?.focus();
  }
}
