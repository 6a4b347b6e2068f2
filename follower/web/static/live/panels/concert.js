// The programme: which piece this is, a list of them all, and a button for the next.

import { byId, html, icon } from "../../common/dom.js";

export function mount({ send }) {
  const style = html("link", { rel: "stylesheet", href: "live/panels/concert.css" });
  const choice = html("select", { id: "piece", "aria-label": "Piece", onchange: choose });
  const next = html("button", { id: "next-piece", onclick: goOn }, html("span", {}, "Next piece"), icon("on"));
  const programme = html("div", { id: "programme" }, choice, next);
  let [drawn, number] = ["", 0];

  document.head.append(style);
  byId("title").after(programme);

  function goOn({ detail }) {
    if (detail < 2) send("piece", number + 1); // a double click must not skip a piece
  }

  function choose() {
    send("piece", choice.value);
    choice.blur();
  }

  function show(panel) {
    const text = JSON.stringify(panel);
    if (text === drawn) return;
    [drawn, number] = [text, panel.number];
    choice.replaceChildren(...panel.pieces.map((name, at) => html("option", { value: at + 1 }, `${at + 1}. ${name}`)));
    choice.value = number;
    next.disabled = number === panel.pieces.length;
    next.title = panel.pieces[number] ?? "This is the last piece";
  }

  return { show, remove: () => [style, programme].forEach((element) => element.remove()) };
}
