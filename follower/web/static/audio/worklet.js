// Runs on the audio clock: numbers each block that is heard, and plays the answer to it a fixed delay later.
// The delay is the measured round trip, so that the network's unevenness is not heard.

const BLOCK = 512; // frames, as in web/audio_link.py
const FIRST_DELAY = 6; // blocks
const LONGEST_TRIP = 0.4; // seconds; a longer one is a lost connection, which no delay could hide
const WINDOW = 128; // blocks over which trips are compared
const COVERED = 0.97; // share of the trips that must be in time

registerProcessor(
  "exchange",
  class extends AudioWorkletProcessor {
    #frames = 0;
    #heard = new Float32Array(BLOCK);
    #answers = new Map();
    #playing;
    #delay = FIRST_DELAY;
    #trips = [];
    #needs = [];
    #hasSounded = false;
    #worker;

    constructor({ processorOptions: { listens } }) {
      super();
      this.listens = listens;
      this.port.onmessage = ({ data: worker }) => {
        this.#worker = worker;
        worker.onmessage = ({ data }) => this.#take(data);
      };
    }

    process([[input]], [[left, right]]) {
      if (!this.#worker) return true;
      for (let frame = 0; frame < left.length; frame++) {
        const [number, at] = [Math.floor(this.#frames / BLOCK), this.#frames++ % BLOCK];
        if (at === 0) {
          this.#playing = this.#answers.get(number - this.#delay);
          for (const old of this.#answers.keys()) if (old <= number - this.#delay) this.#answers.delete(old);
        }
        this.#heard[at] = input?.[frame] ?? 0;
        left[frame] = (this.#playing?.[2 * at] ?? 0) / 32768;
        right[frame] = (this.#playing?.[2 * at + 1] ?? 0) / 32768;
        if (at === BLOCK - 1) this.#worker.postMessage({ number, samples: this.listens ? this.#heard : undefined });
      }
      return true;
    }

    #take({ number, sound }) {
      if (sound) this.#answers.set(number, sound);
      this.#hasSounded ||= Boolean(sound);
      const trip = this.#frames / BLOCK - number;
      if (trip * BLOCK < LONGEST_TRIP * sampleRate && this.#trips.push(trip) === WINDOW) this.#measure();
    }

    /** The delay is shortened only in silence, and one bad window changes nothing. */
    #measure() {
      const trips = this.#trips.splice(0).sort((a, b) => a - b);
      this.#needs = [...this.#needs.slice(-2), Math.ceil(trips[Math.floor(COVERED * WINDOW)]) + 1];
      const need = [...this.#needs].sort((a, b) => a - b)[(this.#needs.length - 1) >> 1];
      if (need > this.#delay || (need < this.#delay - 1 && !this.#hasSounded)) this.#delay = need;
      this.#hasSounded = false;
      // An attack falls in the middle of its block, on average, and is answered at the start of one.
      this.port.postMessage(((this.#delay - 0.5) * BLOCK) / sampleRate);
    }
  },
);
