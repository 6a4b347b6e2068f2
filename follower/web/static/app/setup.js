// What is remembered of a piece: the part, what is shown, the accompaniment and the tempo.

import { byId, html, write } from "../common/dom.js";
import { clamp, indexAt, SAME } from "../common/numbers.js";
import { recall, remember } from "../common/settings.js";

const STEP = 5; // per cent
const MOST_CHOICES = 6; // parts that are offered as buttons

/** Fill a `select` from {group's label: [[value, words]]}. The label "" is no group. */
export function offer(select, groups, value) {
  const key = JSON.stringify(groups);
  if (select.dataset.offered !== key) {
    select.dataset.offered = key;
    const parts = Object.entries(groups).flatMap(([label, choices]) => {
      const options = choices.map(([choice, words]) => html("option", { value: choice }, words));
      return label && options.length ? [html("optgroup", { label }, ...options)] : options;
    });
    select.replaceChildren(...parts);
  }
  select.value = value;
}

export class Setup {
  #told;

  constructor(send) {
    this.set = (changes) => send("set", changes);
    byId("open-setup").addEventListener("click", () => byId("setup").showModal());
    byId("part").onchange = ({ target }) => this.#choosePart(target.value);
    byId("view").onchange = ({ target: { value } }) =>
      this.set(value.startsWith(":") ? { view: "pages", pages: value.slice(1) } : { view: value });
    byId("accompaniment").onchange = ({ target: { value } }) =>
      this.set(value.startsWith(":") ? { accompaniment: "backing", backing: value.slice(1) } : { accompaniment: value });
    byId("open-tempo").onclick = () => {
      this.#showSpeed(this.#percent);
      byId("tempo-dialog").showModal();
    };
    byId("speed").oninput = ({ target }) => this.#showSpeed(Number(target.value));
    byId("speed").onchange = ({ target }) => this.set({ speed: target.value / 100 });
    byId("as-written").onclick = () => {
      this.#showSpeed(100);
      this.set({ speed: 1 });
    };
  }

  nudge(steps) {
    this.set({ speed: clamp(this.#percent + STEP * steps, Number(byId("speed").min), Number(byId("speed").max)) / 100 });
  }

  show(told, before) {
    this.#told = told;
    if (told.piece === before.piece && told.library === before.library && told.busy === before.busy) return;
    const { name, kind, parts, part, view, pages, accompaniment, backing } = told.piece;
    const files = (wanted) => told.library.filter((file) => file.kind === wanted).map((file) => [`:${file.name}`, file.name]);
    const mine = parts.find(([value]) => value === part);
    offer(byId("part"), { "": [["", "Whatever it hears"], ...parts] }, mine?.[0] ?? "");
    const views = [["score", "The whole score"], ...(mine ? [["part", "Only my part"]] : [])];
    const shown = view === "pages" ? `:${pages}` : mine ? view : "score";
    offer(byId("view"), { "": views, "Pages of": files("pages") }, kind === "pages" ? `:${name}` : shown);
    const players = [["synthesised", "The other parts"], ["none", "Nobody"]];
    const player = accompaniment === "backing" ? `:${backing}` : accompaniment;
    offer(byId("accompaniment"), { "": players, "Backing track": files("recording") }, mine ? player : "none");
    byId("part").disabled = !parts.length;
    byId("view").disabled = byId("attach").disabled = kind === "pages";
    byId("accompaniment").disabled = !mine;
    write(byId("my-part"), mine?.[1] ?? "Set up");
    byId("open-setup").ariaLabel = mine ? `Set up: ${mine[1]}` : "Set up";
    this.#askForPart();
  }

  get #percent() {
    return Math.round(100 * (this.#told.loop?.speed ?? this.#told.piece.speed ?? 1));
  }

  #choosePart(part) {
    const { name, view, part: before } = this.#told.piece;
    remember(`asked ${name}`, true);
    byId("choose-part").hidden = true;
    if (part !== before) this.set(view === "score" && !before ? { part, view: "part" } : { part });
  }

  /** Once for each piece, and only where there are other players: a pianist mostly plays both hands. */
  #askForPart() {
    const { name, parts, part, accompaniment } = this.#told.piece;
    const players = parts.filter(([value]) => /^\d+$/.test(value));
    const choices = players.length || accompaniment !== "backing" ? players : parts;
    byId("choose-part").hidden = Boolean(part) || !choices.length || (recall(`asked ${name}`, false) && accompaniment !== "backing");
    const button = ([value, words]) => html("button", { onclick: () => this.#choosePart(value) }, words);
    const more = html("button", { onclick: () => byId("open-setup").click() }, "Choose…");
    byId("part-choices").replaceChildren(...(choices.length > MOST_CHOICES ? [more] : choices.map(button)), button(["", "Just follow"]));
  }

  #showSpeed(percent) {
    const { piece, quarter = 0, loop } = this.#told;
    const [, written] = piece.tempi[indexAt(piece.tempi, (loop?.start ?? quarter) + SAME, ([at]) => at)];
    byId("speed").value = percent;
    write(byId("aim"), `♩ = ${Math.round((written * percent) / 100)}`);
    write(byId("aim-share"), percent === 100 ? "as written" : `${percent}% of the written ${Math.round(written)}`);
  }
}
