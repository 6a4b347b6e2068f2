// Plays the take that the engine is hearing, and holds each snapshot back until its moment sounds.

const MOST_AHEAD = 0.12; // seconds by which the sound may lead the engine before it is put back
const MOST_BEHIND = 1;
const AIM_BEHIND = 0.1; // leaves room for a snapshot that comes late
const PATIENCE_MS = 1500; // between two corrections

export class Along {
  #waiting = [];
  #timer;
  #time = 0;
  #correctedAt = -Infinity;

  /** `onDue` gets each snapshot when it is time to show it. */
  constructor(audio, onDue) {
    Object.assign(this, { audio, onDue });
  }

  get isOn() {
    return !this.audio.paused;
  }

  prepare() {
    if (!this.audio.src) Object.assign(this.audio, { preload: "auto", src: "sound" });
  }

  /** Resolves when it sounds. */
  play() {
    this.prepare();
    this.audio.currentTime = Math.max(this.#time - AIM_BEHIND, 0);
    return this.audio.play();
  }

  silence() {
    this.audio.pause();
  }

  take(snapshot) {
    const hasAdvanced = snapshot.time > this.#time;
    this.#time = snapshot.time ?? 0;
    const lead = this.audio.currentTime - this.#time;
    const isAdrift = lead > MOST_AHEAD || lead < -MOST_BEHIND;
    if (this.isOn && hasAdvanced && isAdrift && performance.now() - this.#correctedAt > PATIENCE_MS) {
      this.#correctedAt = performance.now();
      this.audio.currentTime = Math.max(this.#time - AIM_BEHIND, 0);
    }
    this.#waiting.push(snapshot);
    this.#release();
  }

  #release() {
    clearTimeout(this.#timer);
    const heard = this.isOn ? Math.max(this.audio.currentTime, this.#time - MOST_BEHIND) : Infinity;
    let due;
    while (this.#waiting.length && (this.#waiting[0].time ?? 0) <= heard + 0.005) due = this.#waiting.shift();
    if (due) this.onDue(due);
    if (this.#waiting.length) this.#timer = setTimeout(() => this.#release(), 1000 * (this.#waiting[0].time - heard));
  }
}
