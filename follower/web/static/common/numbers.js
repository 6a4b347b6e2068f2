// Small sums that several parts need.

const NOTE_NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];

/** Places are sent rounded, so two that are this close are the same. */
export const SAME = 2e-4;

export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
export const noteName = (pitch) => NOTE_NAMES[pitch % 12] + (Math.floor(pitch / 12) - 1);
export const isBlackKey = (pitch) => NOTE_NAMES[pitch % 12].length > 1;

/** The index of the last item whose key is at most `value`, or -1. The items are in order of their keys. */
export function lastUpTo(items, value, key = (item) => item) {
  let low = 0;
  for (let high = items.length; low < high;) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** As `lastUpTo`, but the first item stands for all that comes before it. */
export const indexAt = (items, value, key) => Math.max(lastUpTo(items, value, key), 0);

/** The y at `x` on the straight lines between [x, y] points, level beyond their ends. */
export function interpolate(points, x) {
  const index = indexAt(points, x, (point) => point[0]);
  const [[x0, y0], [x1, y1]] = [points[index], points[index + 1] ?? points[index]];
  return x1 > x0 ? y0 + (y1 - y0) * clamp((x - x0) / (x1 - x0), 0, 1) : y0;
}

/** The item for which `cost` is least. */
export function least(items, cost) {
  let [best, lowest] = [undefined, Infinity];
  for (const item of items) {
    const price = cost(item);
    if (price < lowest) [best, lowest] = [item, price];
  }
  return best;
}

/** 83.25 as "1:23.2" with one decimal. */
export function clock(seconds, decimals = 0) {
  const whole = Math.floor(Math.max(seconds, 0) * 10 ** decimals + 1e-6) / 10 ** decimals;
  return `${Math.floor(whole / 60)}:${(whole % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0")}`;
}
