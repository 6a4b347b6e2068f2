// The choice of input and output, this browser's part in them, and plain words on what is wrong.

import { BrowserSound } from "../audio/sound.js";
import { byId, write } from "../common/dom.js";
import { recall, remember } from "../common/settings.js";
import { showLevel } from "../live/readout.js";
import { offer } from "./setup.js";

// The words, and the button that may help.
const HINTS = {
  forbidden: ["The browser may not use the microphone. Allow it beside the address, and try again.", "Try again"],
  missing: ["No microphone was found. Connect one, or choose another input.", "Try again"],
  busy: ["The microphone does not open. Another program may be using it.", "Try again"],
  insecure: ["At this address the browser gives no microphone. Open the https:// address that the app prints."],
  taken: ["The sound is on another device or tab.", "Use this one"],
  asleep: ["The browser needs a tap before it listens and plays.", "Listen"],
  lost: ["The connection is lost. Play on: nothing is missed, and the follower will catch up."],
  dead: ["The input gives no sound at all. It may be muted, or forbidden in the system’s privacy settings.", "Choose input"],
  silent: ["Nothing has been heard yet. If you are playing, come closer or choose another input.", "Choose input"],
  clipping: ["The input is too loud, and distorts. Move it further away, or turn it down."],
};

export class Listening {
  /** Every open page shows the piece, but only the one that opened it, or was loaded on it, takes the sound. */
  isChosen = false;
  #told = {};
  #microphones = [];
  #device = recall("microphone", "");

  constructor(send) {
    this.sound = new BrowserSound((status) => (status === "on" ? this.#findMicrophones() : this.#showHint()));
    byId("open-setup").addEventListener("click", () => {
      send("inputs");
      this.#findMicrophones();
    });
    byId("input").onchange = ({ target: { value } }) => {
      const isBrowser = value.startsWith("browser:");
      if (isBrowser) remember("microphone", (this.#device = value.slice("browser:".length)));
      if (!isBrowser || this.#told.choices.input !== "browser") send("choose", { input: isBrowser ? "browser" : value });
      this.isChosen = true;
      this.#start();
    };
    byId("output").onchange = ({ target }) => {
      this.isChosen = true;
      send("choose", { output: target.value });
    };
    byId("keeps").onchange = ({ target }) => send("choose", { keeps_takes: target.checked });
    byId("hint-action").onclick = () => {
      if (this.sound.status === "asleep") return; // any tap wakes it
      if (["on", "off"].includes(this.#status)) return byId("open-setup").click();
      this.isChosen = true;
      this.sound.stop();
      this.#start();
    };
  }

  show(told, before) {
    this.#told = told;
    if (!before.run && told.piece) this.isChosen = true;
    if (before.piece && !told.piece) this.isChosen = false;
    this.#start();
    if (told.choices !== before.choices || told.inputs !== before.inputs || told.busy !== before.busy) this.#showChoices();
    if (byId("setup").open) showLevel(told.level ?? -100, "setup-level");
    const lead = Math.round(1000 * told.lead);
    write(byId("round-trip"), lead ? `The round trip takes ${lead} ms, so the accompanist plays that much earlier.` : "");
    this.#showHint();
  }

  get #isNeeded() {
    const { piece, choices } = this.#told;
    return Boolean(piece) && [choices.input, choices.output].includes("browser");
  }

  get #status() {
    return this.#isNeeded && !this.isChosen ? "taken" : this.sound.status;
  }

  #start() {
    const listens = this.#told.choices.input === "browser";
    if (this.#isNeeded && this.isChosen) this.sound.start({ listens, device: listens ? this.#device : "" });
    else this.sound.stop();
  }

  async #findMicrophones() {
    const devices = (await navigator.mediaDevices?.enumerateDevices()) ?? [];
    this.#microphones = devices.filter(({ kind, label, deviceId }) => kind === "audioinput" && label && deviceId !== "default");
    this.#showChoices();
    this.#showHint();
  }

  #showChoices() {
    const { choices, inputs } = this.#told;
    const own = [["browser:", "This device’s microphone"], ...this.#microphones.map((it) => [`browser:${it.deviceId}`, it.label])];
    const others = [...new Set([...inputs, choices.input])];
    const ofKind = (kind) => others.filter((name) => name.startsWith(kind)).map((name) => [name, name.slice(kind.length)]);
    const groups = { "This browser": own, "The computer": ofKind("audio:"), "MIDI keyboard": ofKind("midi:") };
    const chosen = own.find(([value]) => value === `browser:${this.#device}`)?.[0] ?? "browser:";
    offer(byId("input"), groups, choices.input === "browser" ? chosen : choices.input);
    byId("output").value = choices.output;
    byId("keeps").checked = choices.keeps_takes;
  }

  #showHint() {
    const { input, choices } = this.#told;
    const isWaiting = this.sound.status === "asking" && choices?.input === "browser";
    const fault = this.#status in HINTS ? this.#status : !isWaiting && input?.fault;
    const [words = "", action] = input?.failure ? [input.failure] : (HINTS[fault] ?? []);
    byId("hint").hidden = !words;
    byId("hint-action").hidden = !action;
    write(byId("hint-action"), action ?? "");
    for (const id of ["hint-words", "setup-hint"]) write(byId(id), words);
  }
}
