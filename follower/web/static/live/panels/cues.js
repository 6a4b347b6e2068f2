// The list of cues beside the score: those that have fired and those to come, each with a button that sends it.

import { byId, html, icon, write } from "../../common/dom.js";
import { clock } from "../../common/numbers.js";
import { recall, remember } from "../../common/settings.js";

const STATES = { fired: "Fired", late: "Late", running: "Running" };
const HANDS_OFF_MS = 4000; // after the operator has touched the list, it does not scroll away under their finger

export function mount({ score, send }) {
  const style = html("link", { rel: "stylesheet", href: "live/panels/cues.css", onload: followNext });
  const list = html("ol", { onwheel: touch, onpointerdown: touch });
  const [problem, before, after] = [html("p", { class: "problem", role: "alert" }), html("li"), html("li")];
  const panel = html("aside", { id: "cue-list", "aria-label": "Cues" }, problem, list);
  const button = html("button", { id: "show-cues", onclick: () => open(panel.hidden, true) }, "Cues");
  let items = new Map(); // by their row as text, so that a button stays itself while others change
  let [drawn, touched] = ["", -Infinity];

  document.head.append(style);
  document.body.append(panel);
  byId("next").after(button);
  open(recall("cues", innerWidth >= 900), false);

  function open(isOpen, isChosen) {
    panel.hidden = !isOpen;
    button.setAttribute("aria-pressed", isOpen);
    if (isChosen) remember("cues", isOpen);
    followNext();
  }

  function touch() {
    touched = performance.now();
  }

  function followNext() {
    const next = list.querySelector(".next") ?? after;
    if (performance.now() - touched > HANDS_OFF_MS) list.scrollTop = next.offsetTop - list.clientHeight / 3;
  }

  function place(quarter) {
    if (quarter === null) return "–";
    if (score.isTranscribed) return clock(quarter);
    const bar = score.barAt(quarter);
    const beat = Math.round(100 * (1 + (quarter - bar.quarter + bar.missing) / bar.unit)) / 100;
    return beat === 1 ? String(bar.number) : `${bar.number}:${beat}`;
  }

  function item([line, quarter, name, sent, receiver]) {
    const words = receiver ? `${receiver}: ${sent}` : sent;
    const isNamed = name !== place(quarter);
    const fire = () => send("fire", `line ${line}`);
    return html(
      "li",
      { class: "cue" },
      html("span", { class: "place" }, place(quarter)),
      html(
        "span",
        { class: "what", title: words },
        html("b", { class: "clipped" }, isNamed || !words ? name : words),
        isNamed && words && html("small", { class: "clipped" }, words),
      ),
      html("span", { class: "state" }),
      html("button", { "aria-label": `Fire ${name}`, title: `Fire ${name} now`, onclick: fire }, icon("play")),
    );
  }

  function show(cues) {
    const text = JSON.stringify(cues);
    if (text === drawn) return;
    drawn = text;
    write(problem, cues.problem);
    button.classList.toggle("problem", Boolean(cues.problem));
    write(before, cues.before ? `${cues.before} earlier` : "");
    write(after, cues.after ? `${cues.after} later` : "");
    const old = items;
    items = new Map();
    for (const row of cues.rows) {
      const [key, state] = [JSON.stringify(row.slice(0, 5)), row[5]];
      const element = old.get(key) ?? item(row);
      items.set(key, element);
      element.dataset.state = state;
      element.classList.toggle("next", row[0] === cues.next);
      write(element.querySelector(".state"), STATES[state] ?? (row[0] === cues.next ? "Next" : ""));
    }
    const wanted = [before, ...items.values(), after];
    if (wanted.length !== list.children.length || wanted.some((element, at) => list.children[at] !== element))
      list.replaceChildren(...wanted);
    followNext();
  }

  return { show, remove: () => [style, panel, button].forEach((element) => element.remove()) };
}
