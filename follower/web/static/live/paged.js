// The page turner with the pages of a PDF in place of the engraving.

import { byId, html, write } from "../common/dom.js";
import { clock } from "../common/numbers.js";
import { Pages } from "../pages/pages.js";
import { pedalShortcut, Teacher } from "../pages/teacher.js";

const ADVICE =
  "Play, and turn where the page should turn: with the pedal or the arrows, or by tapping the line that you " +
  "begin. Turn back for repeats too. Each turn is saved.";

export class Paged {
  #isNew = true;

  constructor(score, { shapes }, send, onPlace) {
    const onTap = (page, y) => {
      if (this.teacher.isOn) return this.teacher.tap(page, y);
      const quarter = this.pages.pick(page, y);
      if (quarter !== undefined) onPlace(quarter);
    };
    const label = (quarter) =>
      score.isTranscribed ? clock(quarter, 1) : `bar ${score.barAt(quarter).number}:${score.beatAt(quarter)}`;
    const done = html("button", { class: "primary", onclick: () => this.#teach(false) }, "Done");
    this.pages = new Pages(byId("stand"), shapes, { start: score.start, end: score.length, onTap });
    this.teacher = new Teacher(this.pages, send, { label, buttons: [done] });
    write(this.teacher.advice, ADVICE);
    this.#teach(false);

    byId("mistakes").hidden = true;
    for (const id of ["back", "on", "teach"]) byId(id).hidden = false;
    byId("back").onclick = () => this.teacher.leaf(-1);
    byId("on").onclick = () => this.teacher.leaf(1);
    byId("teach").onclick = () => this.#teach(!this.teacher.isOn);
    this.shortcuts = [pedalShortcut(this.teacher), [["t"], "Teach or correct the turns", () => byId("teach").click()]];
  }

  #teach(isOn) {
    this.teacher.switch(isOn);
    this.teacher.bar.hidden = !isOn;
    byId("teach").setAttribute("aria-pressed", isOn);
  }

  show(quarter, { time = 0, taught, phase, ...place }) {
    if (!taught) return;
    this.teacher.note(time, quarter, taught);
    this.pages.show(quarter, place);
    if (this.#isNew && !taught.length && this.pages.shapes.length > 1) this.#teach(true);
    this.#isNew = false;
    byId("teach").disabled = phase === "ended"; // nothing could be saved
    if (phase === "ended" && this.teacher.isOn) this.#teach(false);
  }

  close() {
    this.teacher.close();
  }

  zoomBy(steps) {
    this.pages.zoomBy(steps);
  }

  /** Where a note or a cue stands on a picture is not known. */
  mark() {}
}
