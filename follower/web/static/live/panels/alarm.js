// An alarm that can be read from across a desk: the input is dead, the place is lost, or the follower is gone.

import { html, write } from "../../common/dom.js";

const DEAD_DB = -80; // a live microphone in a quiet hall gives more
const QUIET_DB = -55; // where the level meter turns amber
// Each is [seconds for which it must have held, words, whether it holds]. The first that is due is shown.
const ALARMS = [
  [2, "No input", ({ level }, { hearsSound }) => hearsSound && level < DEAD_DB],
  [1, "Place lost", ({ state }) => state === "lost"],
  [5, "Silent input", ({ state, level }) => state === "paused" && level < QUIET_DB],
];

export function mount() {
  const style = html("link", { rel: "stylesheet", href: "live/panels/alarm.css" });
  const words = html("p", { role: "alert" });
  const alarm = html("div", { id: "alarm", hidden: "" }, words);
  let since = []; // the follower's time from which each has held

  document.head.append(style);
  document.body.append(alarm);

  function show(panel, now) {
    since = ALARMS.map(([, , holds], at) => (holds(now, panel) ? Math.min(since[at] ?? Infinity, now.time) : undefined));
    const due = ALARMS.find(([seconds], at) => now.phase === "running" && now.time - since[at] >= seconds);
    const text = document.body.dataset.state === "offline" ? "Follower gone" : (due?.[1] ?? "");
    alarm.hidden = !text;
    write(words, text);
  }

  return { show, remove: () => [style, alarm].forEach((element) => element.remove()) };
}
