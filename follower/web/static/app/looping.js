// Choosing the bars of a loop, by two taps or by their numbers, and how its passes go.

import { byId, notice, write } from "../common/dom.js";
import { indexAt, SAME } from "../common/numbers.js";
import { recall, remember } from "../common/settings.js";

const VERDICTS = { clean: "Clean!", mistake: "A slip.", stop: "You stopped.", slow: "Clean, but under tempo." };

export class Looping {
  #score;
  #told = {};
  #isChoosing = false;
  #first; // the index of the bar that was tapped first
  #filled;

  /** `shade` gets the passages to mark on the score. */
  constructor(send, shade) {
    Object.assign(this, { send, shade });
    byId("rises").checked = recall("rises", false);
    byId("rises").onchange = ({ target }) => {
      remember("rises", target.checked);
      if (this.#told.loop) send("loop", this.#told.loop.start, this.#told.loop.end, target.checked);
    };
    byId("loop").onclick = () => (this.#isChoosing || this.#told.loop ? this.#end() : this.#choose(true));
    byId("unloop").onclick = () => this.#end();
    for (const field of [byId("loop-first"), byId("loop-last")]) {
      field.onchange = () => this.#takeTyped();
      field.onfocus = () => field.select();
      field.onkeydown = ({ key }) => key === "Enter" && field.blur();
    }
  }

  forget() {
    [this.#isChoosing, this.#first, this.#filled] = [false, undefined, undefined];
    byId("looping").hidden = true;
  }

  /** A bar of the score was tapped. Outside a loop, that ends it. */
  tap(quarter) {
    const [bar, { loop }] = [this.#score.barIndex(quarter), this.#told];
    if (!this.#isChoosing) {
      if (loop && (quarter < loop.start - SAME || quarter >= loop.end - SAME)) this.#end();
      return this.send("goto", quarter);
    }
    if (this.#first !== undefined) return this.#loop(this.#first, bar);
    this.#first = bar;
    byId("loop-first").value = this.#score.bars[bar].number;
    this.show(this.#score, this.#told);
  }

  show(score, told) {
    [this.#score, this.#told] = [score, told];
    const { loop } = told;
    const isOn = this.#isChoosing || Boolean(loop);
    byId("looping").hidden = !isOn;
    if (byId("loop").ariaPressed !== String(isOn)) byId("loop").ariaPressed = isOn;
    const marked = loop ? [loop.start, loop.end] : this.#first !== undefined && this.#quarters(this.#first, this.#first);
    this.shade(marked ? [[...marked, "selected"]] : []);
    byId("looping").classList.toggle("clean", loop?.verdict === "clean");
    if (!loop) return write(byId("loop-words"), `Tap the ${this.#first === undefined ? "first" : "last"} bar of the loop.`);
    if (this.#filled !== String(marked)) {
      this.#filled = String(marked);
      byId("loop-first").value = score.barAt(loop.start).number;
      byId("loop-last").value = score.barAt(loop.end - 2 * SAME).number;
    }
    const { tempi } = told.piece;
    const tempo = Math.round(loop.speed * tempi[indexAt(tempi, loop.start + SAME, ([at]) => at)][1]);
    const passes = loop.passes ? `${VERDICTS[loop.verdict]} ${loop.clean_passes} of ${loop.passes} clean.` : "Play when you are ready.";
    write(byId("loop-words"), loop.rises ? `${passes} Aim for ♩\u00a0=\u00a0${tempo}.` : passes);
  }

  #choose(isChoosing) {
    [this.#isChoosing, this.#first, this.#filled] = [isChoosing, undefined, undefined];
    if (isChoosing) byId("loop-first").value = byId("loop-last").value = "";
    this.show(this.#score, this.#told);
  }

  #end() {
    this.send("unloop");
    this.#choose(false);
  }

  #quarters(first, last) {
    const { bars } = this.#score;
    return [bars[first].quarter, bars[last].quarter + bars[last].length];
  }

  #loop(...ends) {
    this.send("loop", ...this.#quarters(Math.min(...ends), Math.max(...ends)), byId("rises").checked);
    this.#choose(false);
  }

  /** Where movements count their bars afresh, a number means the bar in the present movement. */
  #takeTyped() {
    const typed = ["loop-first", "loop-last"].map((id) => byId(id).value.trim());
    if (!typed.every(Boolean)) return;
    const { bars } = this.#score;
    const opens = (index) => index === 0 || bars[index].number < bars[index - 1].number;
    const here = this.#score.barIndex(this.#told.quarter ?? 0);
    const opening = bars.findLastIndex((_, index) => index <= here && opens(index));
    const ends = typed.map((text) => bars.findIndex(({ number }, index) => index >= opening && number === Number(text)));
    if (ends.includes(-1)) notice(`There is no bar ${typed[ends.indexOf(-1)]}.`);
    else this.#loop(...ends);
  }
}
