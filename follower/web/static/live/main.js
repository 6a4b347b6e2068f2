// The page turner: joins the link, the sheet and the controls.

import { addIcons, byId, html, notice, write } from "../common/dom.js";
import { useKeys } from "../common/keys.js";
import { clamp } from "../common/numbers.js";
import { Score } from "../common/score.js";
import { get, Link } from "../common/server.js";
import { recall, remember, switchTheme } from "../common/settings.js";
import { Sheet } from "../sheet/sheet.js";
import { Along } from "./along.js";
import { keepAwake } from "./awake.js";
import { Paged } from "./paged.js";
import { Panels } from "./panels.js";
import { showFigures, showState } from "./readout.js";

addIcons();
const [score, pages] = await Promise.all([Score.load(), get("pages")]);
document.title = `${score.title} – Follower`;
write(byId("title"), score.title);
if (score.isTranscribed) {
  write(byId("place").firstElementChild, "Time");
  byId("destination").placeholder = "83.5s or B";
}

let told = {}; // all that the server has said
let shown = {};
let isLinked = true;
let marksMistakes = recall("mistakes", false);

const heading = html("h1", {}, score.title);
const sheet = pages
  ? new Paged(score, pages, (...command) => link.send(...command))
  : new Sheet(byId("stand"), score, { name: "live", heading, onTap: ({ bar }) => link.send("goto", bar) });
const panels = new Panels(score, (...command) => link.send(...command));
const along = new Along(byId("take"), show);
const link = new Link({
  onMessage({ problem, ...changes }) {
    if (problem) notice(problem);
    [told, isLinked] = [{ ...told, ...changes }, true];
    if (told.score === score.id) along.take(told);
    else location.reload();
  },
  onLost() {
    isLinked = false;
    along.take(told);
  },
});

function show(now) {
  const before = shown;
  shown = now;
  const isRunning = isLinked && now.phase === "running";
  showState(isRunning ? now.state : isLinked || now.phase === "ended" ? now.phase : "offline");
  for (const id of ["start", "stop", "next", "sound"]) byId(id).disabled = !isRunning;
  byId("sound").hidden = !now.hasSound;
  byId("welcome").hidden = !isLinked || now.phase !== "ready";
  panels.show(now);
  if (now.phase === "ready") along.prepare();
  if (now.quarter === undefined) return pages && now.taught && sheet.show(0, now);
  showFigures(score, now);
  sheet.show(now.quarter, { ...now, isSounding: isRunning && now.state === "following" });
  if (now.mistakes !== before.mistakes || now.cue !== before.cue) mark();
}

function mark() {
  byId("mistakes").setAttribute("aria-pressed", marksMistakes);
  const isPrinted = ([at, cue]) => score.marks.some(({ quarter, name }) => quarter === at && name === cue);
  const cue = shown.cue && !isPrinted(shown.cue) ? shown.cue : undefined;
  sheet.mark({ mistakes: marksMistakes ? shown.mistakes : [], cue });
}

function switchMistakes() {
  remember("mistakes", (marksMistakes = !marksMistakes));
  mark();
}

const hear = () =>
  along.play().catch(({ name }) => name === "AbortError" || notice("The browser cannot play the take."));
const switchSound = () => shown.hasSound && (along.isOn ? along.silence() : hear());

async function play() {
  await hear();
  link.send("play");
}

function startOrStop() {
  if (shown.phase === "ready") play();
  else link.send(["stopped", "waiting"].includes(shown.state) ? "start" : "stop");
}

function step(bars) {
  const index = score.barIndex(shown.quarter ?? 0) + bars;
  link.send("goto", score.bars[clamp(index, 0, score.bars.length - 1)].quarter);
}

function askPlace() {
  byId("destination").value = "";
  byId("going").showModal();
}

byId("going").onclick = ({ target }) => target === byId("going") && target.close();
byId("destination").onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  if (event.target.value.trim()) link.send("goto", event.target.value.slice(0, 200));
  byId("going").close();
  document.activeElement.blur();
};
for (const command of ["start", "stop", "next"]) byId(command).onclick = () => link.send(command);
byId("play").onclick = play;
byId("place").onclick = askPlace;
byId("sound").onclick = switchSound;
byId("take").onplay = byId("take").onpause = () => byId("sound").setAttribute("aria-pressed", along.isOn);
byId("mistakes").onclick = switchMistakes;
byId("smaller").onclick = () => sheet.zoomBy(-1);
byId("larger").onclick = () => sheet.zoomBy(1);
byId("theme").onclick = switchTheme;
mark();

useKeys([
  [[" "], "Start or stop", startOrStop],
  ...(sheet.shortcuts ?? [
    [["ArrowLeft", "ArrowRight"], "A bar back or on", (key) => step(key ? 1 : -1)],
    [["ArrowUp", "ArrowDown", "PageUp", "PageDown"], "Turn by hand", (key) => sheet.turner.leaf(key % 2 ? 1 : -1)],
    [["m"], "Mark mistakes", switchMistakes],
  ]),
  [["Home"], "To the beginning", () => link.send("goto", 0)],
  [["g"], "Go to a bar or mark", askPlace],
  [["n"], "On to the next cue", () => link.send("next")],
  [["-", "+"], "Zoom", (key) => sheet.zoomBy(key ? 1 : -1)],
  [["s"], "Hear the take", switchSound],
  [["d"], "Light or dark", switchTheme],
]);

keepAwake();
