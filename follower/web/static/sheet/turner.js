// The page turner. The music stays still for as long as the player's line and the next are in view.
// Where a repeat or a D.S. leads out of view, the line it leads to is held up at the foot of the page.
// Where only one line fits, the start of the next covers the half that has been played.

import { html, write } from "../common/dom.js";
import { least, SAME } from "../common/numbers.js";
import { Line } from "./line.js";

const BROWSING_MS = 3000; // for so long after scrolling by hand, the page is the reader's
const SCROLL_KEYS = ["ArrowUp", "ArrowDown", "PageUp", "PageDown"];
const HALF_WAY = 0.52; // of a line: the card beside the player ends short of this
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
    const isOutOfView = ({ element, height: tall }) =>
      element.offsetTop < top - 1 || element.offsetTop + tall > top + height + 1;
    // A sign near the start of the next line would come too suddenly if it had to wait for that line.
    const horizon = sheet.score.bars[sheet.score.barIndex(quarter) + WARNING_BARS]?.quarter ?? Infinity;
    const reach = Math.max(line.end, Math.min(horizon, next.end)) + SAME;
    const due = turns.filter(([at, target]) => at > quarter && at <= reach && isOutOfView(sheet.lineAt(target)));
    const [from, target, chance] = least(due, (turn) => -turn[2]) ?? [];
    const room = from === undefined ? 0 : height - sheet.lineAt(target).height - CARD_EDGE;
    // With room for only one way on, it is the likelier that is shown.
    const comesFirst = chance >= 0.5 && from <= line.end + SAME;
    const isCramped = comesFirst || (end - start > height + 1 && next !== line);
    if (end - start <= room || (comesFirst && line.height <= room)) {
      top = topFor(room);
      this.#hold(target, { from });
    } else if (isCramped && line.plan && line.shareAt(quarter) > HALF_WAY) {
      this.#hold(comesFirst ? target : next.start, { from: quarter, beside: true });
    } else this.#hold(undefined);
    if (top === this.#top) return;
    const isNear = top > this.#top && top - this.#top < height && !matchMedia("(prefers-reduced-motion)").matches;
    sheet.element.scrollTo({ top, behavior: behavior ?? (isNear ? "smooth" : "instant") });
    this.#top = top;
  }

  /** Hold up the line on which `target` stands: at the foot, or `beside` the player over what is behind them. */
  #hold(target, { from, beside } = {}) {
    const source = target !== undefined && this.sheet.lineAt(target);
    this.card.hidden = !source?.plan;
    if (this.card.hidden || (this.#held?.plan === source.plan && this.#held.key === `${target} ${beside}`)) return;
    const copy = new Line(source.start, source.end, this.sheet.onTap);
    this.#held = Object.assign(copy, { plan: source.plan, key: `${target} ${beside}` });
    this.sheet.fit(copy);
    copy.draw();
    copy.point(target, false);
    if (beside) copy.element.style.translate = `${-100 * Math.max(copy.shareAt(target) - 0.2, 0)}%`;
    write(this.words, `${target < from ? "Back" : "On"} to bar ${this.sheet.score.barAt(target).number}`);
    this.card.classList.toggle("beside", Boolean(beside));
    this.card.replaceChildren(this.words, copy.element);
  }
}
