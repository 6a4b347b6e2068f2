// A piece's takes, and the way to their reports.

import { byId, html, icon, notice, write } from "../common/dom.js";
import { explain, get, post } from "../common/server.js";
import { titleOf } from "./library.js";

const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export class Takes {
  #piece;
  #told = {};
  #dismissed;

  constructor(send) {
    this.send = send;
    byId("see-report").onclick = () => this.#see(this.#told.lastTake);
    byId("dismiss-take").onclick = () => {
      this.#dismissed = this.#told.lastTake.take;
      this.#showLast();
    };
    byId("undo-take").onclick = () => {
      send("restore", this.#told.undo);
      byId("undo-take").hidden = true;
    };
  }

  async open(piece) {
    this.#piece = piece;
    write(byId("takes-heading"), `Takes of ${titleOf(piece)}`);
    byId("undo-take").hidden = true;
    await this.#list();
    byId("takes").showModal();
  }

  /** End the take, and show its report. */
  async finish() {
    try {
      const take = await post("finish");
      if (take) await this.#see(take);
      else notice("That was too short for a report.");
    } catch (error) {
      notice(explain(error));
    }
  }

  show(told, before) {
    this.#told = told;
    if (byId("takes").open && told.undo !== before.undo) byId("undo-take").hidden = false;
    if (byId("takes").open && told.library !== before.library) this.#list();
    this.#showLast();
  }

  #showLast() {
    const { lastTake: last, piece, recording } = this.#told;
    byId("last-take").hidden = !last || last.piece !== piece?.name || last.take === this.#dismissed || recording !== null;
    byId("see-report").hidden = Boolean(last?.failure);
    write(byId("last-take-words"), last?.headline ?? last?.failure ?? "Your take is kept. Listening back…");
  }

  /** The piece is closed first, or its microphone would take the report's sound for playing. */
  async #see({ piece, take }) {
    const address = `take-report?${new URLSearchParams({ piece, take })}`;
    document.body.ariaBusy = true;
    try {
      await post(address);
      this.send("close");
      location.assign(address);
    } catch (error) {
      byId("takes").close();
      notice(explain(error));
    }
    document.body.ariaBusy = false;
  }

  async #list() {
    const piece = this.#piece.name;
    const row = ({ name, recorded, headline }) => {
      const when = WHEN.format(1000 * recorded);
      const words = html("span", { class: "words" }, html("b", {}, when), html("small", {}, headline || "See the report"));
      const remove = () => this.send("remove", piece, name);
      return html(
        "li",
        {},
        html("button", { class: "wide", onclick: () => this.#see({ piece, take: name }) }, words),
        html("button", { class: "plain", "aria-label": `Remove the take of ${when}`, onclick: remove }, icon("bin")),
      );
    };
    try {
      const takes = await get(`takes?${new URLSearchParams({ piece })}`);
      const none = this.#told.choices.keeps_takes ? "None yet. Whatever you play is kept here." : "Keeping takes is off.";
      byId("take-rows").replaceChildren(...(takes.length ? takes.map(row) : [html("li", {}, none)]));
    } catch (error) {
      byId("take-rows").replaceChildren(html("li", {}, explain(error)));
    }
  }
}
