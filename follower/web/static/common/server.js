// Talking to the server. Addresses are relative, so that they carry the token.

const RETRY_MS = 1000;
const SILENCE_MS = 5000; // the server says something every second

/** The server's own sentence on why it will not do something, as against a connection that failed. */
export class Refusal extends Error {}

export async function request(path, options) {
  const response = await fetch(path, options);
  if (response.status === 503) throw new Error("Not now");
  if (!response.ok) throw new Refusal(await response.text());
  return response;
}

export const get = async (path) => (await request(path)).json();

export const post = async (path) => (await request(path, { method: "POST" })).json();

export const explain = (error) =>
  error instanceof Refusal ? error.message : "The follower does not answer. Is it still running?";

/** A WebSocket that comes back by itself. */
export class Link {
  #socket;
  #timer;

  constructor({ onMessage, onLost }) {
    Object.assign(this, { onMessage, onLost });
    this.#connect();
  }

  send(...command) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(command));
  }

  #connect() {
    this.#socket = new WebSocket(new URL("link", location.href).href.replace(/^http/, "ws"));
    this.#socket.onclose = () => this.#lose();
    this.#socket.onmessage = ({ data }) => {
      this.#after(SILENCE_MS, () => this.#lose());
      this.onMessage(JSON.parse(data));
    };
    this.#after(SILENCE_MS, () => this.#lose());
  }

  #lose() {
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.#after(RETRY_MS, () => this.#connect());
    this.onLost();
  }

  #after(milliseconds, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, milliseconds);
  }
}
