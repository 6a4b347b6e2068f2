// One score with its takes: keeps the sheet, the timeline and the panel on the same place in the music.

import { byId, icon, notice, write } from "../common/dom.js";
import { clamp, clock, SAME } from "../common/numbers.js";
import { explain } from "../common/server.js";
import { Sheet } from "../sheet/sheet.js";
import { Alignment } from "./alignment.js";
import { showEdits, withEdit } from "./edits.js";
import { barRange, colourOf, findingsOf, showAnchors, showFindings } from "./takes.js";
import { prepare } from "./transfers.js";

const AROUND_JOIN = 3; // seconds that are heard on either side
const RUN_UP = 1; // seconds before a mistake
const NEARBY = 0.25; // seconds within which a place counts as the one we are at

export class Desk {
  /** The passage, as the indices of its first and last bar. */
  selection;
  isLooping = false;
  #alignments = new Map(); // by take id: {version, loading, alignment}
  #leftAt = new Map(); // seconds, by take id
  #told = { takes: [], edits: [] };
  #shown;
  #span;
  #findings = [];
  #wasPlaying;

  /** `onTake` is called when another take is shown. */
  constructor(score, { link, player, timeline, onTake }) {
    Object.assign(this, { score, link, player, timeline, onTake });
    this.sheet = new Sheet(byId("stand"), score, { name: "view", onTap: (place, event) => this.#tap(place, event) });
    this.select(undefined);
  }

  close() {
    this.#told = { takes: [], edits: [] };
    this.sheet.close();
    this.player.close();
  }

  get take() {
    return this.#told.takes.find(({ id }) => id === this.player.alignment?.id);
  }

  /** The server has said something new. `changes` holds what. */
  tell(told, changes) {
    const listed = (state) => JSON.stringify([state.edits, state.warnings, state.takes.map(({ id }) => id)]);
    const hasNewList = listed(told) !== listed(this.#told);
    this.#told = told;
    if (this.player.isEdit && changes.splice) this.player.go(this.player.seconds);
    if (this.player.alignment && !this.take) this.player.close();
    for (const take of told.takes) this.#fetch(take);
    this.#showFirst();
    if (this.take?.problem && !this.timeline.isHeld) this.timeline.release();
    if (hasNewList) {
      const onChange = (edits) => this.link.send("edits", edits);
      showEdits(this.score, told, { onChange, onJoin: (button, index) => this.hearEdit(button, index) });
    }
    if (hasNewList || changes.takes) this.#showTake();
    this.#compare();
  }

  /** The player has moved. */
  follow() {
    const { alignment, seconds, isPlaying, isEdit } = this.player;
    if (alignment !== this.#shown) {
      this.#shown = alignment;
      this.#findings = alignment ? findingsOf(this.score, alignment) : [];
      showFindings(this.#findings, (time) => this.player.go(time - RUN_UP));
      this.#showTake();
      this.onTake();
    }
    if (isPlaying !== this.#wasPlaying) {
      this.#wasPlaying = isPlaying;
      byId("play").replaceChildren(icon(isPlaying ? "pause" : "play"));
      byId("play").ariaLabel = byId("play").title = isPlaying ? "Pause" : "Play";
    }
    if (byId("hear").ariaPressed !== String(isEdit)) byId("hear").ariaPressed = isEdit;
    this.timeline.show(alignment, seconds, this.#span);
    if (!alignment) return;
    const quarter = alignment.quarterAt(seconds);
    const passage = alignment.passageAt(seconds);
    const next = alignment.passages[alignment.passages.indexOf(passage) + 1];
    const turns = next ? [[passage.end_quarter, next.quarter, 1]] : [];
    this.sheet.show(quarter, {
      isSounding: alignment.isSounding(seconds),
      turns: isPlaying && !this.isLooping ? turns : [],
    });
    write(byId("time"), clock(seconds, 1));
    write(
      byId("place"),
      `${isEdit ? "The edit · " : ""}bar ${this.score.barAt(quarter).number}, beat ${this.score.beatAt(quarter)}`,
    );
  }

  /** Show another take, at the same place in the music. */
  pick(id) {
    const [from, to] = [this.player.alignment, this.#alignments.get(id)?.alignment];
    if (!to || to === from) return;
    const { seconds } = this.player;
    this.#leftAt.set(from?.id, seconds);
    if (!from || seconds < from.passages[0].start) return this.player.go(0, to);
    const moment = to.momentLike(from, seconds, this.#leftAt.get(id));
    if (moment === undefined)
      notice(`That take does not have bar ${this.score.barAt(from.quarterAt(seconds)).number}.`);
    this.player.go(moment ?? to.closestTo(from.quarterAt(seconds)), to);
  }

  select(selection) {
    this.selection = selection && [Math.min(...selection), Math.max(...selection)];
    this.isLooping &&= Boolean(selection);
    const [first, last] = (this.selection ?? []).map((index) => this.score.bars[index].number);
    [byId("first").value, byId("last").value] = [first ?? "", last ?? ""];
    byId("loop").ariaPressed = this.isLooping;
    byId("unselect").disabled = !selection;
    this.#showTake();
    this.follow();
  }

  /** Select the bars that sound between two moments. */
  selectBetween(...moments) {
    const { alignment } = this.player;
    const passage = alignment.passageAt(moments[0]);
    const within = (seconds) => clamp(seconds, passage.start, passage.points.at(-1)[0] - 0.01);
    this.select(moments.map((seconds) => this.score.barIndex(alignment.quarterAt(within(seconds)))));
  }

  /** Make the present bar the passage's first (0) or last (1). */
  selectEnd(end) {
    const here = this.#barHere;
    const [first, last] = this.selection ?? [here, here];
    this.select(end ? [Math.min(first, here), here] : [here, Math.max(last, here)]);
  }

  switchLoop() {
    this.isLooping = !this.isLooping;
    this.select(this.selection ?? [this.#barHere, this.#barHere]);
    if (this.player.isPlaying) this.player.play();
  }

  stepBar(direction) {
    this.#step(this.player.alignment.bars, direction);
  }

  stepFinding(direction) {
    this.#step(
      this.#findings.map(({ time }) => ({ time: Math.max(time - RUN_UP, 0) })),
      direction,
    );
  }

  /** An anchor that was on this bar line gives way. */
  anchor(bar, seconds) {
    const isOnIt = ([quarter, time]) => Math.abs(quarter - bar.quarter) < SAME && Math.abs(time - bar.time) < 1;
    this.link.send("anchors", this.take.id, [
      ...this.take.anchors.filter((anchor) => !isOnIt(anchor)),
      [bar.quarter, seconds],
    ]);
  }

  useTake() {
    this.link.send("edits", withEdit(this.#told.edits, [...this.#barsToUse, this.take.id]));
  }

  /** All of it, or the join before the edit with this index. */
  async hearEdit(button, index) {
    const spliced = await prepare(button, "splice");
    if (!spliced) return;
    const cuts = spliced.cuts.map(([id, start, at]) => ({ alignment: this.#alignments.get(id)?.alignment, start, at }));
    if (cuts.some((cut) => !cut.alignment)) return;
    const join = cuts[index]?.at;
    this.player.hearEdit(spliced.sound, cuts, ...(index ? [join - AROUND_JOIN, join + AROUND_JOIN] : []));
  }

  get #barHere() {
    return this.score.barIndex(this.player.alignment.quarterAt(this.player.seconds));
  }

  get #barsToUse() {
    return this.selection ?? this.take.wholeBars;
  }

  #quartersOf([first, last]) {
    return [this.score.bars[first].quarter, this.score.bars[last].quarter + this.score.bars[last].length];
  }

  #step(places, direction) {
    const { seconds, isPlaying } = this.player;
    const before = ({ time }) => time < seconds - (isPlaying ? 2 * NEARBY : 0.02);
    const place = direction > 0 ? places.find(({ time }) => time > seconds + 0.02) : places.findLast(before);
    if (place) this.player.go(place.time);
  }

  #tap({ bar, note }, { shiftKey }) {
    const { alignment, seconds } = this.player;
    if (!alignment) return;
    if (shiftKey) return this.select([this.selection?.[0] ?? this.#barHere, this.score.barIndex(bar)]);
    const moment = alignment.timeOf(note, seconds);
    if (moment === undefined) notice(`This take does not have bar ${this.score.barAt(bar).number}.`);
    else this.player.go(moment + 0.001);
  }

  async #fetch({ id, version }) {
    if (!version || this.#alignments.get(id)?.version === version) return;
    const entry = { ...this.#alignments.get(id), version };
    this.#alignments.set(id, entry);
    try {
      entry.alignment = await Alignment.load({ id, version });
    } catch (error) {
      entry.version = undefined;
      return notice(explain(error));
    }
    if (this.#alignments.get(id) !== entry || !this.#told.takes.some((take) => take.id === id)) return;
    this.#compare();
    if (this.player.alignment?.id === id) this.player.go(this.player.seconds, entry.alignment);
    this.#showFirst();
  }

  /** Unless a take is shown: the first that is aligned, in whatever order the alignments arrive. */
  #showFirst() {
    if (!this.player.alignment) this.pick(this.#told.takes.find(({ version }) => version)?.id);
  }

  #compare() {
    this.timeline.compare(this.#told.takes.map(({ id }) => this.#alignments.get(id)?.alignment));
  }

  #showTake() {
    const { take } = this;
    const { alignment, seconds } = this.player;
    for (const id of ["anchoring", "editing", "exporting"]) byId(id).hidden = !take;
    for (const id of ["play", "loop", "first", "last", "wider", "closer", "whole"]) byId(id).disabled = !take;
    const selected = this.selection && this.#quartersOf(this.selection);
    this.#span = take && selected ? alignment.span(...selected, seconds) : undefined;
    this.player.loop = this.isLooping ? this.#span : undefined;
    const colour = (id) => colourOf(this.#told.takes.findIndex((each) => each.id === id));
    this.sheet.mark({
      mistakes: alignment?.mistakes.map(({ quarter, kind, pitch }) => [quarter, kind, pitch]),
      bands: [
        ...(alignment?.doubts ?? []).map(({ quarter, end_quarter }) => [quarter, end_quarter, "doubtful"]),
        ...(selected ? [[...selected, "selected"]] : []),
        ...this.#told.edits.map((edit) => [...this.#quartersOf(edit), `chosen ${colour(edit[2])}`]),
      ],
    });
    if (!take) return;
    showAnchors(this.score, take.anchors, (gone) => {
      this.link.send(
        "anchors",
        take.id,
        take.anchors.filter((anchor) => anchor !== gone),
      );
    });
    const [first, last] = this.#barsToUse.map((index) => this.score.bars[index].number);
    write(
      byId("use"),
      `Use take ${this.#told.takes.indexOf(take) + 1} for bar${first === last ? "" : "s"} ${barRange(first, last)}`,
    );
  }
}
