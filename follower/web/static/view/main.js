// The viewer: joins the link, the desk and the controls.

import { addIcons, byId, html, notice, write } from "../common/dom.js";
import { useKeys } from "../common/keys.js";
import { clamp } from "../common/numbers.js";
import { Score } from "../common/score.js";
import { Link } from "../common/server.js";
import { switchTheme } from "../common/settings.js";
import { Desk } from "./desk.js";
import { useGestures } from "./gestures.js";
import { Player } from "./player.js";
import { describe, showTakes } from "./takes.js";
import { Timeline } from "./timeline.js";
import { download, useUploads } from "./transfers.js";

const ZOOM = 1.6;

let told = { takes: [] }; // all that the server has said
let desk;

addIcons();
const timeline = new Timeline(byId("timeline"));
const player = new Player(byId("sound"), () => desk?.follow());
const link = new Link({
  onMessage({ problem, ...changes }) {
    if (problem) notice(problem);
    if (told.run && changes.run && changes.run !== told.run) return location.reload();
    const before = told;
    told = { ...told, ...changes };
    byId("offline").hidden = true;
    if (changes.choices) showChoices();
    if (changes.method) for (const [name, value] of Object.entries(told.method)) byId(name).value = value;
    if (told.score !== before.score) openScore();
    desk?.tell(told, changes);
    showList();
  },
  onLost: () => (byId("offline").hidden = false),
});

async function openScore() {
  desk?.close();
  desk = undefined;
  document.body.classList.toggle("bare", !told.score);
  byId("empty").hidden = Boolean(told.score);
  if (!told.score) return;
  const score = await Score.load();
  if (score.id !== told.score || desk) return;
  document.title = `${score.title} – Follower`;
  write(byId("title"), score.title);
  desk = new Desk(score, { link, player, timeline, onTake: showList });
  desk.tell(told, told);
}

function showList() {
  showTakes(told.takes, player.alignment?.id, {
    onPick: (id) => desk?.pick(id),
    onRemove: (id) => link.send("close", id),
  });
  const [first] = told.takes;
  write(
    byId("blank"),
    player.alignment ? "" : first ? `${first.name}: ${describe(first)}` : "Drop takes anywhere on the page.",
  );
}

function showChoices() {
  for (const [id, choices] of Object.entries(told.choices)) {
    byId(id).replaceChildren(...choices.map(([value, title]) => html("option", { value }, title)));
  }
}

function selectTyped() {
  const [first, last] = ["first", "last"].map((id) => byId(id).value.trim());
  if (!first && !last) return desk.select(undefined);
  const { bars } = desk.score;
  const start = bars.findIndex(({ number }) => number === Number(first || last));
  const end = bars.findLastIndex(({ number }) => number === Number(last || first));
  if (start < 0 || end < 0) notice(`There is no bar ${start < 0 ? first || last : last}.`);
  desk.select(start < 0 || end < 0 ? desk.selection : [start, Math.max(start, end)]);
}

function stepSpeed(steps) {
  const menu = byId("speed");
  menu.selectedIndex = clamp(menu.selectedIndex + steps, 0, menu.length - 1);
  menu.onchange();
}

/** An action that needs a take on the desk. */
const withTake =
  (action) =>
  (...given) =>
    desk?.take && action(...given);
const playOrPause = withTake(() => (player.isPlaying ? player.pause() : player.play()));
const zoom = withTake((factor) => timeline.zoom(factor));
const clicks = {
  play: playOrPause,
  loop: () => desk.switchLoop(),
  unselect: () => desk.select(undefined),
  wider: () => zoom(1 / ZOOM),
  closer: () => zoom(ZOOM),
  whole: () => zoom(1e-6),
  smaller: () => desk.sheet.zoomBy(-1),
  larger: () => desk.sheet.zoomBy(1),
  theme: switchTheme,
  use: () => desk.useTake(),
  hear: (button) => (player.isEdit ? player.go(player.seconds) : desk.hearEdit(button)),
  export: (button) => download(button, `takes/${desk.take.id}/exports/${byId("format").value}`),
  "save-audio": (button) => download(button, "splice/audio"),
  "save-edits": (button) => download(button, "splice/edits"),
  "save-cuts": (button) => download(button, "splice/cuts"),
};
for (const [id, action] of Object.entries(clicks)) byId(id).onclick = () => action(byId(id));
byId("speed").onchange = () => (player.speed = Number(byId("speed").value));
byId("first").onchange = byId("last").onchange = selectTyped;
byId("first").onfocus = byId("last").onfocus = ({ target }) => target.select();
byId("first").onkeydown = byId("last").onkeydown = ({ key, target }) => key === "Enter" && target.blur();
byId("observation").onchange = byId("path").onchange = () =>
  link.send("method", byId("observation").value, byId("path").value);

useUploads(() => told.mostBytes);
useGestures(timeline, {
  seek: (seconds) => player.go(seconds),
  select: (from, to) => desk.selectBetween(from, to),
  anchor: (bar, seconds) => desk.anchor(bar, seconds),
});
useKeys([
  [[" "], "Play or pause", playOrPause],
  [["ArrowLeft", "ArrowRight"], "A bar back or on", withTake((key) => desk.stepBar(key ? 1 : -1))],
  [[",", "."], "10 ms back or on", withTake((key) => player.go(player.seconds + (key ? 0.01 : -0.01)))],
  [["[", "]"], "Slower or faster", (key) => stepSpeed(key ? -1 : 1)],
  [["Home"], "To the beginning", withTake(() => player.go(0))],
  [[..."123456789"], "That take, at the same place", (key) => desk?.pick(told.takes[key]?.id), "1–9"],
  [["i", "o"], "Begin or end the passage at this bar", withTake((key) => desk.selectEnd(key))],
  [["l"], "Loop the passage", withTake(clicks.loop)],
  [["Escape"], "Select nothing", withTake(clicks.unselect)],
  [["u"], "Use this take for the passage", withTake(clicks.use)],
  [
    ["a"],
    "Anchor the nearest bar line here",
    withTake(() => desk.anchor(player.alignment.barNear(player.seconds), player.seconds)),
  ],
  [["p", "n"], "The previous or next place to check", withTake((key) => desk.stepFinding(key ? 1 : -1))],
  [["-", "+", "0"], "Zoom out, in, or to the whole take", (key) => zoom([1 / ZOOM, ZOOM, 1e-6][key])],
  [["d"], "Light or dark", switchTheme],
]);
