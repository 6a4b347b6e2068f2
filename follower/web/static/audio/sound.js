// This browser as the speaker, and as the microphone too if it `listens`.

const SPEAKER_RATE = 48000; // with a microphone it must be the device's own, or Firefox refuses
const FIRST_TRIP = 0.06; // seconds, until one is measured
const CHANGE = 0.015; // seconds by which the round trip must change for the server to be told
const TELLING_MS = 10000;
const VOICE_PROCESSING_OFF = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const REFUSALS = { NotAllowedError: "forbidden", SecurityError: "forbidden", NotFoundError: "missing" };

export class BrowserSound {
  /** off, asking, asleep (until a tap), on, lost, taken; or why not: forbidden, missing, busy, insecure. */
  status = "off";
  #parts;
  #wanted;
  #trip = FIRST_TRIP;

  constructor(onStatus) {
    this.onStatus = onStatus;
    for (const type of ["pointerup", "keydown"]) addEventListener(type, () => this.#parts?.context?.resume(), true);
  }

  /** The name of the microphone that is open. */
  get label() {
    return this.#parts?.stream?.getAudioTracks()[0].label ?? "";
  }

  /** Asking again for the same does nothing. `device` is a deviceId. */
  async start({ listens, device = "" }) {
    if (this.#wanted === `${listens} ${device}`) return;
    this.stop();
    this.#wanted = `${listens} ${device}`;
    if (!isSecureContext) return this.#say("insecure");
    const parts = (this.#parts = {});
    this.#say("asking");
    try {
      if (listens) {
        const audio = { ...VOICE_PROCESSING_OFF, channelCount: 1, ...(device && { deviceId: device }) };
        parts.stream = await navigator.mediaDevices.getUserMedia({ audio });
      }
      parts.context = new AudioContext({ latencyHint: "interactive", ...(!listens && { sampleRate: SPEAKER_RATE }) });
      await parts.context.audioWorklet.addModule(new URL("worklet.js", import.meta.url));
      if (parts === this.#parts) this.#connect(parts);
    } catch ({ name }) {
      release(parts);
      if (parts === this.#parts) this.#say(REFUSALS[name] ?? "busy");
    }
    if (parts !== this.#parts) release(parts);
  }

  stop() {
    if (this.#parts) release(this.#parts);
    this.#parts = this.#wanted = undefined;
    this.#say("off");
  }

  #connect(parts) {
    const { context, stream } = parts;
    const node = new AudioWorkletNode(context, "exchange", {
      channelCount: 1,
      channelCountMode: "explicit",
      outputChannelCount: [2],
      processorOptions: { listens: Boolean(stream) },
    });
    parts.source = stream && context.createMediaStreamSource(stream);
    parts.source?.connect(node);
    node.connect(context.destination);
    const [track] = stream?.getAudioTracks() ?? [];
    track?.addEventListener("ended", () => parts === this.#parts && this.#say("missing"));
    const latency = () =>
      this.#trip + (track?.getSettings().latency ?? 0) + context.baseLatency + (context.outputLatency ?? 0);

    const { port1, port2 } = new MessageChannel();
    const hello = { stream: crypto.randomUUID(), rate: context.sampleRate, latency: latency() };
    parts.worker = new Worker(new URL("worker.js", import.meta.url));
    parts.worker.postMessage({ hello, worklet: port1 }, [port1]);
    node.port.postMessage(port2, [port2]);
    let [link, told, toldAt] = ["asking", hello.latency, -Infinity];
    const show = () =>
      parts === this.#parts && this.#say(context.state === "running" || link === "taken" ? link : "asleep");
    context.onstatechange = show;
    parts.worker.onmessage = ({ data }) => {
      link = data;
      show();
      if (link === "taken") release(parts);
    };
    node.port.onmessage = ({ data }) => {
      this.#trip = data;
      if (Math.abs(latency() - told) < CHANGE || performance.now() - toldAt < TELLING_MS) return;
      [told, toldAt] = [latency(), performance.now()];
      parts.worker.postMessage({ latency: told });
    };
  }

  #say(status) {
    if (status !== this.status) this.onStatus((this.status = status));
  }
}

function release({ stream, context, worker }) {
  worker?.postMessage({});
  for (const track of stream?.getTracks() ?? []) track.stop();
  context?.close().catch(() => {}); // it was closed already
}
