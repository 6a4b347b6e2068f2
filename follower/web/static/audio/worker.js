// Carries blocks between the worklet and the server, so that drawing the score cannot hold them up.
// What the server has not answered is kept, and sent again after a lost connection.

const RETRY_MS = 500;
const SILENCE_MS = 4000;
const GREETING_MS = 20000; // the server may first have to get a piece ready
const MOST_KEPT = 60000; // blocks: ten minutes, in 120 MB
const MOST_BUFFERED = 1 << 18; // bytes
const TAKEN = 4000;

let hello, worklet, socket, timer;
let kept = []; // {number, bytes}
let sent; // how many of them; undefined until the server has said what it has

onmessage = ({ data }) => {
  if (data.worklet) {
    [hello, worklet] = [data.hello, data.worklet];
    worklet.onmessage = ({ data: block }) => keep(block);
    connect();
  } else if (data.latency !== undefined) {
    hello.latency = data.latency;
    if (sent !== undefined) socket.send(JSON.stringify({ latency: data.latency }));
  } else end();
};

function keep({ number, samples }) {
  const bytes = new ArrayBuffer(4 + (samples?.byteLength ?? 0));
  new DataView(bytes).setUint32(0, number, true);
  if (samples) new Float32Array(bytes, 4).set(samples);
  else if (sent === undefined) return;
  if (kept.length < MOST_KEPT) kept.push({ number, bytes });
  flush();
}

function flush() {
  while (sent < kept.length && socket.bufferedAmount < MOST_BUFFERED) socket.send(kept[sent++].bytes);
}

function forgetBefore(number) {
  const first = kept.findIndex((block) => block.number >= number);
  return kept.splice(0, first < 0 ? kept.length : first).length;
}

function connect() {
  socket = new WebSocket(new URL("../audio", location.href).href.replace(/^http/, "ws"));
  socket.binaryType = "arraybuffer";
  socket.onopen = () => socket.send(JSON.stringify(hello));
  socket.onclose = ({ code }) => (code === TAKEN ? end("taken") : lose());
  socket.onmessage = ({ data }) => {
    after(SILENCE_MS, lose);
    if (typeof data === "string") {
      forgetBefore(JSON.parse(data).have);
      sent = 0;
      postMessage("on");
    } else {
      const number = new DataView(data).getUint32(0, true);
      sent = Math.max(sent - forgetBefore(number + 1), 0);
      worklet.postMessage({ number, sound: data.byteLength > 4 ? new Int16Array(data, 4) : undefined });
    }
    flush();
  };
  after(GREETING_MS, lose);
}

function drop(code) {
  socket.onopen = socket.onclose = socket.onmessage = null;
  socket.close(code);
  sent = undefined;
}

function lose() {
  drop(4001); // not the usual code, which would say that nothing more is to come
  postMessage("lost");
  after(RETRY_MS, connect);
}

function end(why) {
  drop(1000);
  if (why) postMessage(why);
  worklet.onmessage = null;
  after(RETRY_MS, close);
}

function after(milliseconds, action) {
  clearTimeout(timer);
  timer = setTimeout(action, milliseconds);
}
