// Plays bars of the take that is shown. It imports nothing, because a report to send holds it whole.

(() => {
  const AHEAD = 0.5; // seconds of keys that are scheduled before they are due
  const LEAD = 0.03; // seconds played before a bar, so that its first attack is whole

  /** A recording. */
  class Recording {
    constructor(audio) {
      this.audio = audio;
    }

    get time() {
      return this.audio.paused ? undefined : this.audio.currentTime;
    }

    play(start) {
      this.audio.currentTime = start;
      this.audio.play().catch(() => {}); // another tap came first
    }

    stop() {
      this.audio.pause();
    }

    advance() {}
  }

  /** A MIDI performance, on a plain struck tone. */
  class Keyboard {
    constructor(keys) {
      this.keys = keys;
    }

    get time() {
      return this.output ? this.context.currentTime - this.zero : undefined;
    }

    play(start) {
      this.stop();
      this.context ??= new AudioContext();
      this.context.resume();
      this.wave ??= this.context.createPeriodicWave(new Float32Array(7), Float32Array.of(0, 1, 0.5, 0.25, 0.15, 0.07, 0.04));
      this.output = new DynamicsCompressorNode(this.context);
      this.output.connect(this.context.destination);
      this.zero = this.context.currentTime + 0.05 - start;
      this.waiting = this.keys.filter(([onset]) => onset >= start).reverse();
    }

    stop() {
      this.output?.disconnect();
      this.output = undefined;
    }

    advance(end) {
      while (this.waiting.at(-1)?.[0] < Math.min(this.time + AHEAD, end)) {
        const [onset, release, pitch, velocity] = this.waiting.pop();
        const tone = new OscillatorNode(this.context, { periodicWave: this.wave, frequency: 440 * 2 ** ((pitch - 69) / 12) });
        const level = new GainNode(this.context, { gain: 0 });
        const [on, off] = [this.zero + onset, this.zero + Math.max(release, onset + 0.03)];
        level.gain.setTargetAtTime(0.4 * (velocity / 127) ** 2, on, 0.002);
        level.gain.setTargetAtTime(0, on + 0.02, 0.7);
        level.gain.setTargetAtTime(0, off, 0.04);
        tone.connect(level).connect(this.output);
        tone.start(on);
        tone.stop(off + 0.3);
      }
    }
  }

  const spansOf = (element) => element.dataset.hear.split(" ").map((span) => span.split("-").map(Number));
  const takes = Array.from(document.querySelectorAll("section.take"), (section) => {
    const [audio, keys] = [section.querySelector("audio"), section.querySelector("[data-keys]")];
    const bars = document.querySelectorAll(`g[data-take="${section.dataset.take}"] .bar`);
    audio?.addEventListener("play", follow);
    return {
      player: audio ? new Recording(audio) : keys && new Keyboard(JSON.parse(keys.dataset.keys)),
      bars: Array.from(bars, (element) => ({ element, spans: spansOf(element) })),
    };
  });
  let take = takes.at(-1);
  let [source, turn, end, timer] = [undefined, 0, Infinity, undefined];

  /** Light the bar that sounds, and stop at the end of what was asked for. */
  function follow() {
    clearTimeout(timer);
    if (take.player?.time >= end) take.player.stop();
    const time = take.player?.time;
    for (const { element, spans } of take.bars) {
      element.classList.toggle("sounding", spans.some(([from, to]) => from - LEAD - 0.06 <= time && time < to - LEAD - 0.06));
    }
    source?.classList.toggle("playing", time !== undefined);
    if (time === undefined) {
      end = Infinity;
    } else {
      take.player.advance(end);
      timer = setTimeout(follow, 20);
    }
  }

  /** A second tap stops it. What was played several times is heard in turn. */
  function hear(element) {
    if (!element || !take.player) return;
    source?.classList.remove("playing");
    if (element === source && take.player.time !== undefined) {
      take.player.stop();
    } else {
      turn = element === source ? turn + 1 : 0;
      const spans = spansOf(element);
      const [from, to] = spans[turn % spans.length];
      [source, end] = [element, to - LEAD];
      take.player.play(Math.max(from - LEAD, 0));
    }
    follow();
  }

  function show(index) {
    take.player?.stop();
    follow();
    take = takes[index];
    for (const part of document.querySelectorAll("[data-take]")) part.toggleAttribute("hidden", part.dataset.take !== index);
  }

  addEventListener("click", (event) => hear(event.target.closest("[data-hear]")));
  addEventListener("keydown", (event) => {
    if (event.key === "Escape") take.player?.stop();
    if (event.target.matches(".bar") && ["Enter", " "].includes(event.key)) {
      event.preventDefault();
      hear(event.target);
    }
  });
  const choice = document.querySelector("#take");
  choice?.addEventListener("change", () => show(choice.value));
  if (choice) show(choice.value);

  let theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  try {
    theme = JSON.parse(localStorage.getItem("theme")) ?? theme;
  } catch {
    // Storage can be switched off.
  }
  document.documentElement.dataset.theme = theme;
})();
