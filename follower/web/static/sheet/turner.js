// The page turner. The music stays still for as long as the player's line and the next are in view.
// Where a repeat or a D.S. leads out of view, the line it leads to is held up at the foot of the page.

import { html, write } from "../common/dom.js";
import { least, SAME } from "../common/numbers.js";
import { Line } from "./line.js";

const BROWSING_MS = 3000; // for so long after scrolling by hand, the page is the reader's
const SCROLL_KEYS = ["ArrowUp", "ArrowDown", "PageUp", "PageDown"];
const WARNING_BARS = 4;
const CARD_EDGE = 8; // pixels that the card is taller than its line

export class Turner {
  #top = 0; // where the sheet is, or is on its way to
  #browsedAt = -Infinity;
  #held;

  constructor(sheet) {
    this.sheet = sheet;
    this.words = html("p");
    this.card = html("div", { class: "ahead", hidden: "" });
    sheet.stand.append(this.card);
    const browse = () => this.#browse();
    for (const type of ["wheel", "touchmove"]) sheet.element.addEventListener(type, browse, { passive: true });
    sheet.element.addEventListener("keydown", ({ key }) => SCROLL_KEYS.includes(key) && browse());
    sheet.element.addEventListener("pointerdown", ({ offsetX, target }) => {
      if (target === sheet.element && offsetX >= target.clientWidth) browse(); // the scroll bar
    });
    sheet.element.addEventListener("click", () => (this.#browsedAt = -Infinity));
  }

  /** Turn by hand, as a foot pedal does. */
  leaf(pages) {
    this.#browse();
    this.sheet.element.scrollBy({ top: pages * 0.6 * this.sheet.element.clientHeight, behavior: "smooth" });
  }

  begin(place) {
    this.#top = this.sheet.element.scrollTop = 0;
    this.#arrange(place, "instant");
  }

  turn(place) {
    if (!this.sheet.lines.length || performance.now() - this.#browsedAt < BROWSING_MS) return;
    this.#top ??= this.sheet.element.scrollTop;
    this.#arrange(place);
  }

  /** A line has come, and is not as tall as was guessed. */
  settle(place) {
    if (this.#top === undefined) return;
    this.#top = this.sheet.element.scrollTop;
    this.#arrange(place);
  }

  #browse() {
    [this.#browsedAt, this.#top] = [performance.now(), undefined];
    this.#hold(undefined);
  }

  #arrange({ quarter, turns = [] }, behavior) {
    const { sheet } = this;
    const height = sheet.element.clientHeight;
    const line = sheet.lineAt(quarter);
    const next = sheet.lines[line.index + 1] ?? line;
    const [start, end] = [line.element.offsetTop, next.element.offsetTop + next.height];
    const topFor = (room) => (start < this.#top - 1 || end > this.#top + room + 1 ? start : this.#top);

    let top = topFor(height);
    const isOutOfView = ({ element, height: tall }) => element.offsetTop < top - 1 || element.offsetTop + tall > top + height + 1;
    // A sign near the start of the next line would come too suddenly if it had to wait for that line.
    const horizon = sheet.score.bars[sheet.score.barIndex(quarter) + WARNING_BARS]?.quarter ?? Infinity;
    const reach = Math.max(line.end, Math.min(horizon, next.end)) + SAME;
    const due = turns.filter(([at, target]) => at > quarter && at <= reach && isOutOfView(sheet.lineAt(target)));
    let turn = least(due, ([, , chance]) => -chance);
    if (turn) {
      const room = height - sheet.lineAt(turn[1]).height - CARD_EDGE;
      // With room for only one way on, it is the likelier that is shown.
      const comesFirst = turn[2] >= 0.5 && turn[0] <= line.end + SAME;
      if (end - start <= room || (comesFirst && line.height <= room)) top = topFor(room);
      else turn = undefined;
    }
    this.#hold(turn);
    if (top === this.#top) return;
    const isNear = top > this.#top && top - this.#top < height && !matchMedia("(prefers-reduced-motion)").matches;
    sheet.element.scrollTo({ top, behavior: behavior ?? (isNear ? "smooth" : "instant") });
    this.#top = top;
  }

  #hold(turn) {
    const source = turn && this.sheet.lineAt(turn[1]);
    this.card.hidden = !source?.plan;
    if (this.card.hidden || (this.#held?.plan === source.plan && this.#held.target === turn[1])) return;
    const [quarter, target] = turn;
    const copy = new Line(source.start, source.end, this.sheet.onTap);
    this.#held = Object.assign(copy, { plan: source.plan, target });
    this.sheet.fit(copy);
    copy.draw();
    copy.point(target, false);
    write(this.words, `${target < quarter ? "Back" : "On"} to bar ${this.sheet.score.barAt(target).number}`);
    this.card.replaceChildren(this.words, copy.element);
  }
}
