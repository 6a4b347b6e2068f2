// The list of pieces, and what was removed from it.

import { byId, html, icon, write } from "../common/dom.js";
import { switchTheme } from "../common/settings.js";

const UNDO_MS = 10000;
const ICONS = { score: "notes", pages: "document", recording: "sound" };
const COLOURS = 6;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const nameOf = (removal) => removal.slice(removal.indexOf(" ") + 1);
export const titleOf = ({ title, name }) => title || name.replace(/\.\w+$/, "").replaceAll("_", " ");

function day(seconds) {
  const midnight = (date) => date.setHours(0, 0, 0, 0);
  const days = Math.round((midnight(new Date(1000 * seconds)) - midnight(new Date())) / 864e5);
  return new Intl.RelativeTimeFormat("en", { numeric: "auto" }).format(days, "day");
}

export class Library {
  #told = { library: [] };
  #timer;

  constructor(send, takes) {
    Object.assign(this, { send, takes });
    byId("search").oninput = () => this.#list();
    byId("search").onkeydown = ({ key }) => key === "Enter" && byId("pieces").querySelector(".open")?.click();
    byId("library-theme").onclick = switchTheme;
    byId("open-tablet").onclick = () => this.#showTablet();
    byId("undo").onclick = () => {
      send("restore", this.#told.undo);
      byId("undoing").hidden = true;
    };
  }

  show(told, before) {
    this.#told = told;
    if (told.library !== before.library) this.#list();
    if (told.removed !== before.removed) this.#listRemoved();
    if (before.run && told.undo !== before.undo) {
      write(byId("undo-words"), `Removed ${nameOf(told.undo)}`);
      byId("undoing").hidden = false;
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => (byId("undoing").hidden = true), UNDO_MS);
    }
    write(byId("folder"), `These are ordinary files in ${told.folder}`);
  }

  /** The last played first. Files that belong to a piece are listed only when they are searched for. */
  #list() {
    const all = this.#told.library;
    const words = folded(byId("search").value).split(/\s+/).filter(Boolean);
    const attached = new Set(all.flatMap(({ pages, backing }) => [pages, backing]));
    const isFound = ({ title, name }) => words.every((word) => folded(`${title} ${name}`).includes(word));
    const found = all.filter((piece) => (words.length ? isFound(piece) : piece.opened || !attached.has(piece.name)));
    found.sort((a, b) => b.opened - a.opened || titleOf(a).localeCompare(titleOf(b), undefined, { numeric: true }));
    const focused = document.activeElement.closest("#pieces button")?.title;
    byId("pieces").replaceChildren(...found.map((piece) => this.#card(piece)));
    [...byId("pieces").querySelectorAll("button")].find(({ title }) => title === focused)?.focus();
    byId("nothing").hidden = Boolean(found.length);
    write(byId("nothing"), words.length ? "Nothing has that name." : "Nothing here yet. Add a piece, and play.");
  }

  #card(piece) {
    const { name, kind, place, opened, takes, backing, pages } = piece;
    const title = titleOf(piece);
    const facts = {
      score: [opened ? `Played ${day(opened)}` : name, place && `at bar ${place}`, backing && "backing", pages && "PDF"],
      pages: [opened ? `Played ${day(opened)}` : "Play it once, and its pages turn"],
      recording: ["Backing track: choose its piece"],
    }[kind];
    const colour = [...name].reduce((sum, letter) => sum + letter.codePointAt(0), 0) % COLOURS;
    const open = () => (kind === "recording" ? this.#askOwner(piece) : this.send("open", name));
    const action = (label, onclick, ...content) =>
      html("button", { class: "plain", title: label, "aria-label": label, onclick }, ...content);
    return html(
      "li",
      { class: "card" },
      html(
        "button",
        { class: "open", title: name, onclick: open },
        html("span", { class: `tile tile-${colour}` }, icon(ICONS[kind])),
        html("span", { class: "words" }, html("b", {}, title), html("small", {}, facts.filter(Boolean).join(" · "))),
      ),
      takes && action(`Takes of ${title}`, () => this.takes.open(piece), icon("report"), String(takes)),
      action(`Remove ${title}`, () => this.send("remove", name), icon("bin")),
    );
  }

  #askOwner({ name }) {
    const scores = this.#told.library.filter(({ kind }) => kind === "score");
    const row = (piece) =>
      html("li", {}, html("button", { class: "wide", onclick: () => this.send("attach", name, piece.name) }, titleOf(piece)));
    write(byId("owner-heading"), scores.length ? `Which piece does ${name} accompany?` : "Add its score first.");
    byId("owners").replaceChildren(...scores.map(row));
    byId("owner").showModal();
  }

  #listRemoved() {
    const row = (removal) => {
      const name = nameOf(removal);
      const erase = () => confirm(`Delete ${name} for good?`) && this.send("delete", removal);
      return html(
        "li",
        {},
        html("span", { class: "wide clipped" }, name),
        html("button", { "aria-label": `Put back ${name}`, onclick: () => this.send("restore", removal) }, "Put back"),
        html("button", { "aria-label": `Delete ${name} for good`, onclick: erase }, "Delete"),
      );
    };
    byId("removed").hidden = !this.#told.removed.length;
    byId("removals").replaceChildren(...this.#told.removed.map(row));
  }

  #showTablet() {
    const { tablet } = this.#told;
    [byId("tablet-on").hidden, byId("tablet-off").hidden] = [!tablet, Boolean(tablet)];
    if (tablet) {
      byId("qr-code").src = "tablet.svg";
      write(byId("tablet-facts"), `${tablet.urls.join("\n")}\nSHA-256 of the certificate: ${tablet.fingerprint}`);
    }
    byId("tablet").showModal();
  }
}
