// Making and changing elements. Words only ever go in as text.

const SVG = "http://www.w3.org/2000/svg";
const NOTICE_MS = 6000;

export const byId = (id) => document.getElementById(id);

/** Attributes named `on…` are listeners; one that is false or undefined is left out. */
export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);
export const icon = (name) => svg("svg", { class: "icon" }, svg("use", { href: `common/icons.svg#${name}` }));

function fill(element, attributes = {}, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.filter(Boolean));
  return element;
}

/** Leaves an element alone that says so already: the browser then has nothing to paint. */
export function write(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

export function addIcons() {
  for (const element of document.querySelectorAll("[data-icon]")) element.prepend(icon(element.dataset.icon));
  for (const button of document.querySelectorAll("button[aria-label]")) button.title = button.ariaLabel;
}

let noticeTimer;

export function notice(text) {
  write(byId("notice"), text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => write(byId("notice"), ""), NOTICE_MS + 30 * text.length);
}
