// Lines of notation, which the server engraves.

import { clamp } from "../common/numbers.js";
import { get } from "../common/server.js";

const UNITS_PER_SPACE = 18; // of verovio's page width
const USUAL_WIDTH = 2500; // a laptop's
const STEP = 1.15; // widths that differ by less share one layout

export async function engravedLines(score, { width, space }) {
  const steps = Math.round(Math.log(((width / space) * UNITS_PER_SPACE) / USUAL_WIDTH) / Math.log(STEP));
  const units = clamp(Math.round(USUAL_WIDTH * STEP ** steps), 500, 20000);
  const ask = (line) => get(`lines/${units}${line}?score=${score.id}`);
  return { starts: await ask(""), load: async (index) => drawable(await ask(`/${index}`)) };
}

function drawable(line) {
  const draw = () => {
    const drawing = new DOMParser().parseFromString(line.svg, "image/svg+xml").documentElement;
    drawing.setAttribute("class", "engraved");
    return drawing;
  };
  return { ...line, draw };
}
