// The list of takes, and what there is to say of the one that is shown.

import { byId, html, icon, write } from "../common/dom.js";
import { clock, noteName } from "../common/numbers.js";

const COLOURS = 6;
const WORK = { waiting: "Waiting", reading: "Reading", aligning: "Aligning" };
const rows = new Map();

export const colourOf = (index) => `take-${(index % COLOURS) + 1}`;
export const barRange = (first, last) => (first === last ? `${first}` : `${first}–${last}`);
const count = (number, noun) => `${number || "no"} ${noun}${number === 1 ? "" : "s"}`;

export function describe(take) {
  if (take.problem) return take.problem;
  if (take.status in WORK) return `${WORK[take.status]}${take.progress ? ` ${Math.round(100 * take.progress)}%` : "…"}`;
  return `${clock(take.seconds)} · bars ${barRange(...take.bars)} · ${count(take.mistakes, "mistake")}`;
}

/** Rows are kept and changed, so that a click or the focus survives each step of progress. */
export function showTakes(takes, shownId, { onPick, onRemove }) {
  for (const [id, row] of rows) {
    if (takes.some((take) => take.id === id)) continue;
    row.remove();
    rows.delete(id);
  }
  for (const [index, take] of takes.entries()) {
    if (!rows.has(take.id)) rows.set(take.id, byId("takes").appendChild(rowFor(take, onPick, onRemove)));
    const row = rows.get(take.id);
    row.className = `take ${take.status} ${colourOf(index)}`;
    row.querySelector(".pick").ariaCurrent = take.id === shownId;
    write(row.querySelector(".number"), index + 1);
    write(row.querySelector("small"), describe(take));
    Object.assign(row.querySelector("progress"), { hidden: !(take.status in WORK), value: take.progress });
  }
}

function rowFor({ id, name }, onPick, onRemove) {
  const words = html("span", { class: "words" }, html("b", {}, name), html("small"));
  return html(
    "li",
    {},
    html("button", { class: "pick", title: name, onclick: () => onPick(id) }, html("span", { class: "number" }), words),
    html("button", { class: "plain", "aria-label": `Close ${name}`, onclick: () => onRemove(id) }, icon("close")),
    html("progress", { "aria-label": "Progress" }),
  );
}

/** Mistakes and doubtful places, in order of time. */
export function findingsOf(score, alignment) {
  const mistakes = alignment.mistakes.map(({ time, quarter, kind, pitch }) => {
    return { time, kind: "mistake", words: `Bar ${score.barAt(quarter).number}: ${kind} ${noteName(pitch)}` };
  });
  const doubts = alignment.doubts.map(({ start, bar, last_bar }) => {
    return { time: start, kind: "doubt", words: `Bar ${barRange(bar, last_bar)}: unsure` };
  });
  return [...mistakes, ...doubts].sort((a, b) => a.time - b.time);
}

export function showFindings(findings, onSeek) {
  byId("checking").hidden = !findings.length;
  const chip = ({ time, kind, words }) => html("button", { class: `chip ${kind}`, onclick: () => onSeek(time) }, words);
  byId("findings").replaceChildren(...findings.map(chip));
}

/** `anchors` are [quarter, seconds]. */
export function showAnchors(score, anchors, onRemove) {
  const chip = (anchor) => {
    const words = `Bar ${score.barAt(anchor[0]).number} at ${clock(anchor[1], 2)}`;
    const attributes = {
      class: "chip anchor",
      "aria-label": `Remove the anchor: ${words}`,
      onclick: () => onRemove(anchor),
    };
    return html("button", attributes, words, icon("close"));
  };
  byId("anchors").replaceChildren(...anchors.map(chip));
}
