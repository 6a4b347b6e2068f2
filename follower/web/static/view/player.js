// Plays a take, or the spliced edit. `alignment` and `seconds` always name the take and moment that sound.

import { notice } from "../common/dom.js";
import { clamp, indexAt } from "../common/numbers.js";

const BREATH = 0.04; // seconds before a loop's first attack at which it starts and ends

export class Player {
  /** The take that is shown. */
  alignment;
  /** [start, end] in its seconds. */
  loop;
  #cuts; // while the edit is heard: [{alignment, start, at}]
  #until = Infinity;
  #frame;
  #source;
  #awaited; // where to start once the sound has loaded

  /** `onMove` is called whenever the moment, the take or whether it plays has changed. */
  constructor(audio, onMove) {
    Object.assign(this, { audio, onMove });
    for (const type of ["play", "pause", "seeked", "timeupdate"]) audio.addEventListener(type, () => this.#moved());
    audio.addEventListener("loadedmetadata", () => this.#wind(this.#clock));
    audio.addEventListener("ended", () => this.loop && !this.isEdit && this.play());
  }

  get isPlaying() {
    return !this.audio.paused;
  }

  get isEdit() {
    return Boolean(this.#cuts);
  }

  get seconds() {
    return this.#cuts ? this.#cut.start + this.#clock - this.#cut.at : this.#clock;
  }

  /** Go to a moment of a take, and play on if it was playing. */
  go(seconds, alignment = this.alignment) {
    const wasPlaying = this.isPlaying;
    [this.alignment, this.#cuts, this.#until] = [alignment, undefined, Infinity];
    this.#open(`takes/${alignment.id}/sound`, clamp(seconds, 0, alignment.seconds));
    if (wasPlaying && !this.isPlaying) this.play();
    this.#moved();
  }

  hearEdit(source, cuts, from = 0, until = Infinity) {
    [this.#cuts, this.#until] = [cuts, until];
    this.#open(source, Math.max(from, 0));
    this.play();
  }

  play() {
    const [start, end] = this.#cuts || !this.loop ? [] : this.#breathed;
    if (this.#clock < start - BREATH || this.#clock >= end || (this.loop && this.audio.ended)) this.#wind(start ?? 0);
    this.audio.play().catch(({ name }) => name === "AbortError" || notice("The browser cannot play this take."));
  }

  /** A share of the recorded speed. The browser keeps the pitch. */
  set speed(speed) {
    this.audio.playbackRate = this.audio.defaultPlaybackRate = speed; // the default outlasts a change of take
  }

  pause() {
    this.#until = Infinity;
    this.audio.pause();
  }

  close() {
    this.pause();
    this.alignment = this.#cuts = this.#source = undefined;
    this.onMove();
  }

  get #clock() {
    return this.#awaited ?? this.audio.currentTime;
  }

  get #cut() {
    return this.#cuts[indexAt(this.#cuts, this.#clock, (cut) => cut.at)];
  }

  get #breathed() {
    return this.loop.map((seconds) => Math.max(seconds - BREATH, 0));
  }

  #open(source, seconds) {
    if (source !== this.#source || this.audio.error) this.audio.src = this.#source = source;
    this.#wind(seconds);
  }

  /** Safari forgets a time that is set before the sound has loaded. */
  #wind(seconds) {
    this.#awaited = this.audio.readyState ? undefined : seconds;
    if (this.audio.readyState) this.audio.currentTime = seconds;
  }

  #moved() {
    cancelAnimationFrame(this.#frame);
    if (!this.alignment) return;
    if (this.#cuts) this.alignment = this.#cut.alignment;
    if (this.isPlaying) {
      if (!this.#cuts && this.loop && this.#clock >= this.#breathed[1]) this.#wind(this.#breathed[0]);
      if (this.#clock >= this.#until) this.pause();
      this.#frame = requestAnimationFrame(() => this.#moved());
    }
    this.onMove();
  }
}
