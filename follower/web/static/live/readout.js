// The figures above the score.

import { byId, write } from "../common/dom.js";
import { clamp, clock } from "../common/numbers.js";

const QUIETEST = -70; // dBFS at the meter's left end
const TEMPO_SECONDS = 0.5; // a figure that changes faster cannot be read
const FIRED_SECONDS = 0.8;
let tempoTime = -Infinity;

export function showState(state) {
  if (document.body.dataset.state !== state) document.body.dataset.state = state;
  write(byId("state"), state[0].toUpperCase() + state.slice(1));
}

export function showFigures(score, { time, quarter, tempo, confidence, level, state, heard, cue, fired }) {
  write(byId("bar"), score.barAt(quarter).number);
  write(byId("beat"), score.beatAt(quarter));
  if (score.isTranscribed) {
    write(byId("bar"), clock(quarter));
    write(byId("beat"), "");
  }
  if (state !== "following" || Math.abs(time - tempoTime) >= TEMPO_SECONDS) {
    tempoTime = time;
    write(byId("tempo"), tempo);
  }
  fill("confidence", confidence ?? 0, confidence < 0.4 ? "bad" : confidence < 0.75 ? "poor" : "");
  showLevel(level);
  byId("hearing").hidden = !heard;
  write(byId("who"), heard ?? "");

  if (cue) byId("cues").hidden = byId("next").hidden = false;
  byId("cues").classList.toggle("fired", Boolean(fired) && time - fired[0] < FIRED_SECONDS);
  write(byId("cue"), cue ? cue[1] || "Unnamed" : "None");
  const place = (at) => (score.isTranscribed ? clock(at) : `bar ${score.barAt(at).number}`);
  write(byId("cue-place"), cue ? `· ${place(cue[0])}` : "");
}

export function showLevel(level, id = "level") {
  fill(id, 1 - level / QUIETEST, level > -2 ? "bad" : level < -55 ? "poor" : "");
}

function fill(id, share, verdict) {
  const [meter, percent] = [byId(id), String(Math.round(100 * clamp(share, 0, 1)))];
  if (meter.getAttribute("aria-valuenow") === percent) return;
  meter.setAttribute("aria-valuenow", percent);
  meter.className = `meter ${verdict}`;
  meter.firstChild.style.transform = `scaleX(${percent / 100})`;
}
