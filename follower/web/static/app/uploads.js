// Files that are dropped on the page or chosen. On the stand, a recording or PDF joins the piece that is open.

import { byId, notice, write } from "../common/dom.js";
import { explain, request } from "../common/server.js";

let queue = Promise.resolve();
let sending = 0;

/** `told` gives all that the server has said. */
export function useUploads(told, send) {
  async function upload(file, owner) {
    write(byId("uploading"), `Adding ${file.name}…`);
    try {
      const response = await request(`files?${new URLSearchParams({ name: file.name })}`, { method: "POST", body: file });
      const { name, kind } = await response.json();
      if (owner?.kind === "score" && kind !== "score") send("attach", name, owner.name);
      else if (owner) notice(`${name} is in the library now.`);
    } catch (error) {
      notice(explain(error));
    }
    if (!--sending) write(byId("uploading"), "");
  }

  function add(files) {
    const { mostBytes, piece } = told();
    byId("setup").close();
    for (const file of files) {
      if (file.size > mostBytes) {
        notice(`${file.name} is over the limit of ${mostBytes / 2 ** 30} GB.`);
        continue;
      }
      sending++;
      queue = queue.then(() => upload(file, piece));
    }
  }

  byId("files").onchange = ({ target }) => {
    add([...target.files]);
    target.value = "";
  };
  for (const id of ["add", "dropzone", "attach"]) byId(id).onclick = () => byId("files").click();
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") add([...event.dataTransfer.files]);
    });
  }
  addEventListener("beforeunload", (event) => sending && event.preventDefault());
}
