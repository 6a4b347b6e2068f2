// The edit list: which take is used for which bars. An edit is [first, last, take], in indices of bars and an id.

import { byId, html, icon } from "../common/dom.js";
import { barRange, colourOf } from "./takes.js";

/** The list with these bars given to this take, in order, and with neighbours from one take joined. */
export function withEdit(edits, [first, last, take]) {
  const kept = edits.flatMap(([from, to, id]) => [
    [from, Math.min(to, first - 1), id],
    [Math.max(from, last + 1), to, id],
  ]);
  const joined = [];
  for (const edit of [...kept.filter(([from, to]) => from <= to), [first, last, take]].sort(([a], [b]) => a - b)) {
    const before = joined.at(-1);
    if (before?.[2] === edit[2] && before[1] + 1 === edit[0]) before[1] = edit[1];
    else joined.push(edit);
  }
  return joined;
}

export function showEdits(score, { edits, takes, warnings }, { onChange, onJoin }) {
  const rows = edits.flatMap((edit, index) => {
    const [first, last, id] = edit;
    const bars = barRange(score.bars[first].number, score.bars[last].number);
    const place = takes.findIndex((take) => take.id === id);
    const options = takes.map((take) => html("option", { value: take.id, selected: take.id === id && "" }, take.name));
    const choose = ({ target }) => onChange(withEdit(edits, [first, last, Number(target.value)]));
    const remove = () => onChange(edits.filter((other) => other !== edit));
    const row = html(
      "li",
      { class: `edit ${colourOf(place)}` },
      html("span", { class: "number" }, String(place + 1)),
      html("b", {}, bars),
      html("select", { "aria-label": `Take for bars ${bars}`, onchange: choose }, ...options),
      html("button", { class: "plain", "aria-label": `Leave out bars ${bars}`, onclick: remove }, icon("close")),
    );
    const hear = html("button", { onclick: () => onJoin(hear, index) }, icon("play"), "Hear the join");
    return index ? [html("li", { class: "join" }, hear), row] : [row];
  });
  byId("edits").replaceChildren(...rows);
  byId("warnings").replaceChildren(...warnings.map((warning) => html("li", {}, warning)));
  byId("edited").hidden = !edits.length;
}
