// Keyboard shortcuts, and the card that lists them.

import { byId, html } from "./dom.js";

const LABELS = { " ": "Space", ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", Escape: "Esc", "-": "−" };
const ALIASES = { "=": "+", _: "-" };

/** Each shortcut is [keys, what they do, action, a name for them all]. The action gets the key's index and event.
 *  Returns a function that replaces them. */
export function useKeys(shortcuts) {
  let all;
  const list = html("dl");
  const row = ([keys, meaning, , summary]) => [
    html(
      "dt",
      {},
      ...(summary ? [summary] : keys).map((key) => html("kbd", {}, LABELS[key] ?? key[0].toUpperCase() + key.slice(1))),
    ),
    html("dd", {}, meaning),
  ];
  const replace = (others) => {
    all = [...others, [["?"], "This list", () => card.showModal()]];
    list.replaceChildren(...all.flatMap(row));
  };
  replace(shortcuts);
  const close = html("button", { onclick: () => card.close() }, "Close");
  const card = html("dialog", { "aria-label": "Keys" }, html("h2", {}, "Keys"), list, close);
  document.body.append(card);
  byId("help").onclick = () => card.showModal();

  // A button that kept the focus after a click would take the next Space for itself.
  addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());

  addEventListener("keydown", (event) => {
    const pressed = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const key = ALIASES[pressed] ?? pressed;
    if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
    if (event.target.closest("input, select, dialog" + (key === " " ? ", button, summary" : ""))) return;
    const shortcut = all.find(([keys]) => keys.includes(key));
    if (!shortcut) return;
    event.preventDefault();
    shortcut[2](shortcut[0].indexOf(key), event);
  });
  return replace;
}
