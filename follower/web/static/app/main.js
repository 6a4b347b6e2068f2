// The app: the library while no piece is open, and the stand while one is. The server says which.

import { addIcons, byId, notice } from "../common/dom.js";
import { useKeys } from "../common/keys.js";
import { Link } from "../common/server.js";
import { keepAwake } from "../live/awake.js";
import { Library } from "./library.js";
import { Stand } from "./stand.js";
import { Takes } from "./takes.js";
import { useUploads } from "./uploads.js";

let told = {}; // all that the server has said

addIcons();
function send(...command) {
  if (["open", "attach"].includes(command[0])) stand.listening.isChosen = true;
  link.send(...command);
}

const takes = new Takes(send);
const library = new Library(send, takes);
const stand = new Stand(send, takes, useKeys([]));
const link = new Link({
  onMessage({ problem, ...changes }) {
    if (told.run && changes.run && changes.run !== told.run) return location.reload();
    const before = told;
    told = { ...told, ...changes };
    if (problem) notice(problem);
    if (!before.run) followAddress();
    else if (told.notice?.[0] !== before.notice?.[0]) notice(told.notice[1]);
    if (Boolean(told.piece) !== Boolean(before.piece)) changeView();
    byId("offline").hidden = true;
    byId("busy").hidden = !told.busy;
    for (const part of [library, takes, stand]) part.show(told, before);
  },
  onLost() {
    byId("offline").hidden = false;
    stand.showOffline();
  },
});

/** A report links to #open=NAME, perhaps with &loop=START,END in quarters. */
function followAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  if (!asked.has("open")) return;
  history.replaceState(null, "", location.pathname);
  send("open", asked.get("open"));
  if (asked.has("loop")) send("loop", ...asked.get("loop").split(",").map(Number), byId("rises").checked);
}

function changeView() {
  document.body.dataset.view = told.piece ? "stand" : "library";
  for (const dialog of document.querySelectorAll("dialog[open]")) dialog.close();
  if (told.piece && !history.state) history.pushState("stand", ""); // so that Back leads to the library
  if (!told.piece) {
    document.title = "Follower";
    byId("library-heading").focus();
  }
}

addEventListener("popstate", () => !history.state && told.piece && send("close"));
for (const dialog of document.querySelectorAll("dialog")) {
  dialog.addEventListener("click", (event) => {
    const { left, right, top, bottom } = dialog.getBoundingClientRect();
    const { target, clientX: x, clientY: y } = event;
    const isOutside = target === dialog && (x < left || x > right || y < top || y > bottom);
    if (isOutside || target.closest("[data-closes]")) dialog.close();
  });
}

useUploads(() => told, send);
keepAwake();
