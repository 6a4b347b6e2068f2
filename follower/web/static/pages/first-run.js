// The page of `listen --pages` while there is no score yet.

import { addIcons, byId, notice, write } from "../common/dom.js";
import { useKeys } from "../common/keys.js";
import { clock } from "../common/numbers.js";
import { get, Link } from "../common/server.js";
import { keepAwake } from "../live/awake.js";
import { showLevel, showState } from "../live/readout.js";
import { RunThrough } from "./run-through.js";

addIcons();
let told = {};
const runThrough = new RunThrough(await get("pages"), (...command) => link.send(...command));
const link = new Link({
  onMessage({ problem, ...changes }) {
    if (changes.score) return location.reload(); // the page turner has taken over
    if (problem || changes.failure) notice(problem || changes.failure);
    told = { ...told, ...changes };
    show(told.phase);
  },
  onLost: () => show(told.phase === "transcribing" ? told.phase : "offline"),
});

function show(phase) {
  showState(phase);
  runThrough.show(phase, told);
  if (phase === "offline") return;
  write(byId("time"), clock(told.quarter));
  showLevel(told.level);
}

useKeys(runThrough.shortcuts);
keepAwake();
