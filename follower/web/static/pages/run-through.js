// Guides someone with only a PDF through the run-through that becomes their score.

import { byId, html, write } from "../common/dom.js";
import { clock } from "../common/numbers.js";
import { switchTheme } from "../common/settings.js";
import { Pages } from "./pages.js";
import { pedalShortcut, Teacher } from "./teacher.js";

const ADVICE = {
  ready: ({ source }) =>
    `Step 1 of 3. Play the piece once, and the follower learns it. First play a note to see that Input moves ` +
    `(“${source}”), turn to where the piece begins, and press Record.`,
  recording: () =>
    "Step 2 of 3. Play to the end, repeats included. Turn with the pedal or the arrows, or tap the line that you " +
    "begin. Then press Finish.",
  transcribing: ({ share }) =>
    `Step 3 of 3. Learning the music: ${Math.round(100 * share)}%. Then play again, and the pages turn by themselves.`,
  offline: () => "The follower does not answer. Is it still running?",
};

const NONE = [];

export class RunThrough {
  constructor({ name, shapes }, send) {
    document.title = `${name} – Follower`;
    write(byId("title"), name);
    const button = (words, onclick, kind) => html("button", { class: kind, hidden: "", onclick }, words);
    this.record = button("Record", () => send("record", this.pages.page), "primary");
    this.again = button("Start again", () => confirm("Discard this run-through?") && send("again"));
    this.finish = button("Finish", () => send("finish"), "primary");
    const onTap = (page, y) => (this.teacher.isOn ? this.teacher.tap(page, y) : this.pages.open(page, y));
    this.pages = new Pages(byId("stand"), shapes, { start: 0, end: 0, onTap });
    const buttons = [this.record, this.again, this.finish];
    this.teacher = new Teacher(this.pages, send, { label: (seconds) => clock(seconds, 1), buttons });

    byId("back").onclick = () => this.teacher.leaf(-1);
    byId("on").onclick = () => this.teacher.leaf(1);
    byId("smaller").onclick = () => this.pages.zoomBy(-1);
    byId("larger").onclick = () => this.pages.zoomBy(1);
    byId("theme").onclick = switchTheme;
    this.shortcuts = [
      [[" "], "Record or finish", () => (this.record.hidden ? this.finish : this.record).click()],
      pedalShortcut(this.teacher),
      [["-", "+"], "Zoom", (key) => this.pages.zoomBy(key ? 1 : -1)],
      [["d"], "Light or dark", switchTheme],
    ];
  }

  show(phase, told) {
    const { teacher } = this;
    write(teacher.advice, ADVICE[phase](told));
    this.record.hidden = phase !== "ready";
    this.again.hidden = this.finish.hidden = phase !== "recording";
    if (phase === "offline") return;
    if (teacher.isOn !== (phase === "recording")) teacher.switch(phase === "recording");
    // The same list keeps its buttons, and so the focus.
    const taught = String(told.taught) === String(this.taught) ? this.taught : (this.taught = told.taught);
    teacher.note(told.quarter, told.quarter, phase === "ready" ? NONE : taught);
  }

  close() {
    this.teacher.close();
  }
}
