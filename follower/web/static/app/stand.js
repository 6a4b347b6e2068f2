// The piece that is open: its score or its run-through, and the controls around it.

import { byId, notice, write } from "../common/dom.js";
import { clock } from "../common/numbers.js";
import { Score } from "../common/score.js";
import { get } from "../common/server.js";
import { PageTurner } from "../live/page-turner.js";
import { showLevel, showState } from "../live/readout.js";
import { RunThrough } from "../pages/run-through.js";
import { Listening } from "./listening.js";
import { Looping } from "./looping.js";
import { Setup } from "./setup.js";

const RETRY_MS = 500;

export class Stand {
  #told = {};
  #wanted; // the id of the score that is shown, or on its way
  #turner;
  #runThrough;

  /** `setKeys` replaces the keyboard's shortcuts. */
  constructor(send, takes, setKeys) {
    Object.assign(this, { send, takes, setKeys });
    this.listening = new Listening(send);
    this.looping = new Looping(send, (bands) => this.#turner?.shade(bands));
    this.setup = new Setup(send);
    for (const command of ["start", "stop"]) byId(command).onclick = () => send(command);
    byId("rewind").onclick = () => send("goto", this.#told.loop?.start ?? 0);
    byId("leave").onclick = () => send("close");
    byId("finish").onclick = () => takes.finish();
    byId("open-takes").onclick = () => takes.open(this.#told.piece);
  }

  show(told, before) {
    this.#told = told;
    this.listening.show(told, before);
    const wanted = told.piece ? `${told.score} ${Boolean(told.runThrough)}` : undefined;
    if (wanted !== this.#wanted) this.#change(wanted);
    if (!told.piece) return;
    this.setup.show(told, before);
    byId("finish").hidden = told.recording === null || Boolean(told.runThrough);
    write(byId("take-time"), clock(told.recording ?? 0));
    if (told.runThrough) {
      const { phase, failure } = told.runThrough;
      if (failure && failure !== before.runThrough?.failure) notice(failure);
      this.#runThrough?.show(phase, told.runThrough);
      showLevel(told.level ?? -100);
      return showState(phase);
    }
    showState(told.state ?? "starting");
    [byId("start").hidden, byId("stop").hidden] = [this.#isPlaying, !this.#isPlaying];
    this.#turner?.show(told, true);
    if (this.#turner) this.looping.show(this.#turner.score, told);
  }

  showOffline() {
    showState("offline");
  }

  get #isPlaying() {
    return ["following", "lost"].includes(this.#told.state);
  }

  async #change(wanted) {
    this.#wanted = wanted;
    (this.#turner ?? this.#runThrough)?.close();
    this.#turner = this.#runThrough = undefined;
    this.looping.forget();
    this.setKeys([[["/"], "Search", () => byId("search").focus()]]);
    if (!wanted) return;
    const [score, pages] = await Promise.all([Score.load(), get("pages")]).catch(() => []);
    if (wanted !== this.#wanted || this.#turner || this.#runThrough) return;
    if (score?.id !== this.#told.score) return setTimeout(() => wanted === this.#wanted && this.#change(wanted), RETRY_MS);
    const { runThrough } = this.#told;
    document.body.classList.toggle("run-through", Boolean(runThrough));
    for (const id of ["back", "on", "teach"]) byId(id).hidden = !runThrough || id === "teach";
    byId("mistakes").hidden = Boolean(runThrough);
    if (runThrough) this.#runThrough = new RunThrough(pages, (...command) => this.send("run-through", command));
    else this.#turner = new PageTurner(score, pages, this.send, (quarter) => this.looping.tap(quarter));
    this.setKeys([...this.#shortcuts, [["b"], "Back to the library", () => this.send("close")]]);
    this.show(this.#told, this.#told);
    byId("stand").querySelector(".sheet")?.focus({ preventScroll: true });
  }

  get #shortcuts() {
    const press = (id) => () => byId(id).hidden || byId(id).click();
    return (
      this.#runThrough?.shortcuts ?? [
        [[" "], "Start or stop", () => this.send(this.#isPlaying ? "stop" : "start")],
        [["f"], "Finish, and see how it went", press("finish")],
        [["l"], "Loop some bars", press("loop")],
        [["[", "]"], "Slower or faster", (key) => this.setup.nudge(key ? 1 : -1)],
        [["s"], "Set up", press("open-setup")],
        ...this.#turner.shortcuts,
      ]
    );
  }
}
