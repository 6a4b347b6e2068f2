// The page turner: joins the link, the score and the sound.

import { BrowserSound } from "../audio/sound.js";
import { addIcons, byId, notice } from "../common/dom.js";
import { useKeys } from "../common/keys.js";
import { Score } from "../common/score.js";
import { get, Link } from "../common/server.js";
import { Along } from "./along.js";
import { keepAwake } from "./awake.js";
import { PageTurner } from "./page-turner.js";
import { showState } from "./readout.js";

addIcons();
const [score, pages] = await Promise.all([Score.load(), get("pages")]);

let told = {}; // all that the server has said
let shown = {};
let isLinked = true;
let isReloading = false;

const turner = new PageTurner(score, pages, (...command) => link.send(...command));
const along = new Along(byId("take"), show);
const speaker = new BrowserSound((status) => {
  byId("sound").setAttribute("aria-pressed", status === "on");
  if (["on", "insecure", "busy"].includes(status) && shown.phase === "ready") link.send("play");
  if (status === "insecure") notice("Only a browser on the follower's own computer can play the accompaniment.");
});
const link = new Link({
  onMessage({ problem, ...changes }) {
    if (problem) notice(problem);
    [told, isLinked] = [{ ...told, ...changes }, true];
    if (told.score === score.id) along.take(told);
    else if (!isReloading) {
      isReloading = true; // each further message would begin it anew
      location.reload();
    }
  },
  onLost() {
    isLinked = false;
    along.take(told);
  },
});

function show(now) {
  if (now.isSpeaker && !shown.isSpeaker && now.phase !== "ready") notice("Press the loudspeaker to hear it.");
  if (now.phase === "ended") speaker.stop();
  shown = now;
  const isRunning = isLinked && now.phase === "running";
  const state = now.state ?? "starting"; // a piece that has only just been loaded has none
  showState(isRunning ? state : isLinked || now.phase === "ended" ? now.phase : "offline");
  for (const id of ["start", "stop", "next", "sound"]) byId(id).disabled = !isRunning;
  byId("sound").hidden = !now.hasSound && !now.isSpeaker;
  byId("welcome").hidden = !isLinked || now.phase !== "ready";
  if (now.phase === "ready" && now.hasSound) along.prepare();
  turner.show(now, isRunning);
}

function hear() {
  if (shown.isSpeaker) return speaker.start({ listens: false });
  return along.play().catch(({ name }) => name === "AbortError" || notice("The browser cannot play the take."));
}

function switchSound() {
  if (speaker.status === "on" || along.isOn) return shown.isSpeaker ? speaker.stop() : along.silence();
  speaker.stop();
  if (shown.hasSound || shown.isSpeaker) hear();
}

async function play() {
  await hear();
  if (!shown.isSpeaker) link.send("play"); // a speaker says so once it is connected
}

function startOrStop() {
  if (shown.phase === "ready") play();
  else link.send(["stopped", "waiting"].includes(shown.state) ? "start" : "stop");
}

for (const command of ["start", "stop", "next"]) byId(command).onclick = () => link.send(command);
byId("play").onclick = play;
byId("sound").onclick = switchSound;
byId("take").onplay = byId("take").onpause = () => byId("sound").setAttribute("aria-pressed", along.isOn);

useKeys([
  [[" "], "Start or stop", startOrStop],
  ...turner.shortcuts,
  [["n"], "On to the next cue", () => link.send("next")],
  [["s"], "Hear the take", switchSound],
]);

keepAwake();
