// The accompanist's mixer: a switch and a fader for each channel, the firmness, and the count-in.

import { html, svg, write } from "../../common/dom.js";

const MOST_VOLUME = 2;
const MOST_COUNT_IN = 8;
const SETTLE_MS = 400; // after a move, the server's older value must not pull a fader back

export function mount({ send }) {
  const firmness = fader("Firmness", 1, (value) => send("firmness", value));
  const bars = Array.from({ length: MOST_COUNT_IN + 1 }, (_, count) =>
    html("option", { value: count }, count ? `${count} bar${count > 1 ? "s" : ""}` : "None"),
  );
  const countIn = html("select", { id: "mixer-count-in", onchange: () => send("count-in", countIn.value) }, ...bars);
  const strips = html("div", { class: "strips" });
  const panel = html(
    "section",
    { id: "mixer", "aria-label": "Mixer", hidden: "", onkeydown: ({ key }) => key === "Escape" && open(false) },
    strips,
    html("div", { class: "strip" }, html("span", { class: "label" }, "Firmness"), firmness.input, firmness.output),
    html("p", { class: "ends" }, html("span", {}, "Follows you"), html("span", {}, "Holds")),
    html("div", { class: "strip" }, html("label", { class: "label", for: countIn.id }, "Count-in"), countIn),
  );
  const button = html(
    "button",
    { id: "open-mixer", class: "plain", title: "Mixer", "aria-label": "Mixer", onclick: () => open(panel.hidden) },
    svg("svg", { class: "icon", viewBox: "0 0 24 24" }, svg("path", { d: "M6 4v16M12 4v16M18 4v16M3.5 14h5M9.5 8h5M15.5 16h5" })),
  );
  const style = html("link", { rel: "stylesheet", href: new URL("mixer.css", import.meta.url) });
  let channels = new Map();
  let listed;

  function open(isOpen) {
    panel.hidden = !isOpen;
    button.ariaPressed = isOpen;
  }

  open(false);
  document.head.append(style);
  document.body.append(panel);
  const footer = document.querySelector("footer");
  footer.insertBefore(button, footer.querySelector(":scope > button.plain"));

  return {
    show(now) {
      const names = JSON.stringify(now.channels.map(({ id, name }) => [id, name]));
      if (names !== listed) {
        listed = names;
        channels = new Map(now.channels.map((channel) => [channel.id, strip(channel, send)]));
        strips.replaceChildren(...[...channels.values()].map(({ element }) => element));
      }
      for (const channel of now.channels) channels.get(channel.id).show(channel);
      firmness.show(now.firmness);
      if (document.activeElement !== countIn) countIn.value = now.countIn;
    },
    remove() {
      for (const element of [style, panel, button]) element.remove();
    },
  };
}

function strip({ id, name }, send) {
  const volume = fader(`Volume of ${name}`, MOST_VOLUME, (value) => send("volume", id, value));
  const toggle = html(
    "button",
    { title: `${name}: on or off`, onclick: () => send("mute", id, toggle.ariaPressed === "true" ? 1 : 0) },
    html("span", { class: "clipped" }, name),
  );
  volume.input.ondblclick = () => send("volume", id, 1);
  return {
    element: html("div", { class: "strip" }, toggle, volume.input, volume.output),
    show({ volume: level, on }) {
      if (toggle.ariaPressed !== String(on)) toggle.ariaPressed = on;
      volume.show(level);
    },
  };
}

function fader(label, max, onMove) {
  let movedAt = -Infinity;
  const output = html("output");
  const input = html("input", { type: "range", min: 0, max, step: 0.05, "aria-label": label });
  const say = () => write(output, `${Math.round(100 * input.value)}%`);
  input.oninput = () => {
    movedAt = performance.now();
    say();
    onMove(Number(input.value));
  };
  return {
    input,
    output,
    show(value) {
      if (performance.now() - movedAt > SETTLE_MS && Number(input.value) !== value) input.value = value;
      say();
    },
  };
}
