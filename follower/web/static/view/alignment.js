// One aligned take: from its seconds to the score's quarters and back.

import { indexAt, interpolate, lastUpTo, least, SAME } from "../common/numbers.js";
import { get, request } from "../common/server.js";

const SHORT = 0.01; // quarters by which a passage stops short of its end, which is where the next bar begins

function timeIn(passage, quarter) {
  passage.turned ??= passage.points.map(([time, at]) => [at, time]);
  return interpolate(passage.turned, quarter);
}

export class Alignment {
  #tempi = new WeakMap();

  static async load({ id, version }) {
    const [found, peaks] = await Promise.all([get(`takes/${id}`), request(`takes/${id}/peaks`)]);
    return new Alignment({ ...found, id, version, peaks: new Uint8Array(await peaks.arrayBuffer()) });
  }

  /** Beside the fields of the JSON export: id, version, peaks and peaksPerSecond. */
  constructor(fields) {
    Object.assign(this, fields);
    this.longestNote = this.notes.reduce((most, note) => Math.max(most, note.end - note.time), 0);
    const places = [...this.path, ...this.bars].sort((a, b) => a.time - b.time);
    for (const [index, passage] of this.passages.entries()) {
      const until = this.passages[index + 1]?.start ?? Infinity;
      passage.points = [[passage.start, passage.quarter]];
      for (const { time, quarter } of places.slice(lastUpTo(places, passage.start, (place) => place.time) + 1)) {
        if (time >= Math.min(until, passage.end)) break;
        if (quarter > passage.points.at(-1)[1] && quarter < passage.end_quarter) passage.points.push([time, quarter]);
      }
      passage.points.push([
        Math.min(passage.end, until),
        Math.max(passage.end_quarter - SHORT, passage.points.at(-1)[1]),
      ]);
    }
  }

  passageAt(seconds) {
    return this.passages[indexAt(this.passages, seconds + SAME, (passage) => passage.start)];
  }

  /** Between passages it is where the last one ended. */
  quarterAt(seconds) {
    return interpolate(this.passageAt(seconds).points, seconds);
  }

  isSounding(seconds) {
    const { start, end } = this.passageAt(seconds);
    return start <= seconds + SAME && seconds < end;
  }

  /** Each time that this quarter was played. */
  timesOf(quarter) {
    return this.passages
      .filter((passage) => passage.quarter <= quarter + SAME && quarter + SAME < passage.end_quarter)
      .map((passage) => timeIn(passage, quarter));
  }

  timeOf(quarter, near) {
    return least(this.timesOf(quarter), (time) => Math.abs(time - near));
  }

  /** The moment here that matches one in another take: in a repeat, the same time through.
   *  If the other plays the place only once, it is the time nearest to `near`. */
  momentLike(other, seconds, near = 0) {
    const quarter = other.quarterAt(seconds);
    if (other.timesOf(quarter).length < 2) return this.timeOf(quarter, near);
    const times = this.timesOf(quarter);
    const timeThrough = other.timesOf(quarter).filter((time) => time < other.passageAt(seconds).start).length;
    return times[Math.min(timeThrough, times.length - 1)];
  }

  /** This take's tempo at each place of another's path, to be drawn on that one's time; undefined if not played. */
  tempiAlong(other) {
    if (!this.#tempi.has(other)) {
      const curve = this.path.map(({ time, tempo }) => [time, tempo]);
      const moments = other.path.map(({ time }) => this.momentLike(other, time));
      this.#tempi.set(other, moments.map((moment) => (moment === undefined ? undefined : interpolate(curve, moment))));
    }
    return this.#tempi.get(other);
  }

  /** The start of the passage that is closest to a quarter which was not played. */
  closestTo(quarter) {
    return least(this.passages, (passage) => Math.max(passage.quarter - quarter, quarter - passage.end_quarter)).start;
  }

  /** The seconds from one quarter up to another, as played nearest to a moment. Undefined if not played. */
  span(start, end, near) {
    const spans = this.passages
      .filter((passage) => passage.quarter < end - SAME && start < passage.end_quarter - SAME)
      .map((passage) => [timeIn(passage, start), timeIn(passage, end)]);
    return least(spans, ([from, to]) => Math.max(from - near, near - to));
  }

  notesBetween(start, end) {
    const upTo = (seconds) => lastUpTo(this.notes, seconds, (note) => note.time) + 1;
    return this.notes.slice(upTo(start - this.longestNote - SAME), upTo(end)).filter((note) => note.end > start);
  }

  /** The bar line that is nearest to a moment. */
  barNear(seconds) {
    return least(this.bars, (bar) => Math.abs(bar.time - seconds));
  }
}
