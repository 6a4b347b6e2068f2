// What mouse and fingers do on the timeline.

import { clamp } from "../common/numbers.js";
import { GUTTER, lanesOf } from "./lanes.js";

const SLOP = 4; // pixels that a click may move
const FLAG = 24; // pixels of a bar's number that can be grasped
const WHEEL = 0.003; // zoom for each pixel of scrolling

/** `actions` are seek(seconds), select(from, to) in seconds, and anchor(bar, seconds). */
export function useGestures(timeline, actions) {
  const { canvas } = timeline;
  const pointers = new Map();
  let drag;

  const secondsAt = (x) => clamp(timeline.secondsAt(x), 0, timeline.take.seconds);
  const laneAt = (y) =>
    Object.entries(lanesOf(timeline.height)).find(([, [top, bottom]]) => y >= top && y < bottom)?.[0];

  function barAt({ offsetX: x, offsetY: y, pointerType }) {
    const [isRuler, isFinger] = [laneAt(y) === "ruler", pointerType === "touch"];
    const bar = timeline.take.barNear(timeline.secondsAt(x - (isRuler ? FLAG / 3 : 0)));
    const distance = bar && x - timeline.x(bar.time);
    const isOnFlag = isRuler && distance > -SLOP * (isFinger ? 3 : 1) && distance < FLAG;
    return isOnFlag || (!isFinger && laneAt(y) !== "strip" && Math.abs(distance) <= SLOP) ? bar : undefined;
  }

  /** A drag is {move(x), end(x)}. */
  function dragFrom(event) {
    const [from, start, bar] = [event.offsetX, timeline.start, barAt(event)];
    const shift = (x) => timeline.secondsAt(x) - timeline.secondsAt(from);
    const grasped = secondsAt(from);
    if (laneAt(event.offsetY) === "strip") {
      const move = (x) =>
        timeline.moveTo(((x - GUTTER) / (timeline.width - GUTTER)) * timeline.take.seconds - timeline.span / 2);
      return { move, tap: () => actions.seek(((from - GUTTER) / (timeline.width - GUTTER)) * timeline.take.seconds) };
    }
    const tap = () => actions.seek(bar && laneAt(event.offsetY) === "ruler" ? bar.time : grasped);
    if (bar) {
      const move = (x) => {
        timeline.dragged = { bar, seconds: clamp(bar.time + shift(x), 0, timeline.take.seconds) };
        timeline.repaint();
      };
      return { tap, move, end: () => actions.anchor(bar, timeline.dragged.seconds) };
    }
    if (event.pointerType === "touch") return { tap, move: (x) => timeline.moveTo(start - shift(x)) };
    return { tap, move: (x) => actions.select(grasped, secondsAt(x)) };
  }

  function pinch(event) {
    const other = [...pointers].find(([id]) => id !== event.pointerId)[1];
    const [before, now] = [pointers.get(event.pointerId), event.offsetX].map((x) => Math.max(Math.abs(x - other), 20));
    timeline.zoom(now / before, timeline.secondsAt(other));
  }

  function cancel() {
    if (drag?.hasMoved) timeline.release();
    drag = undefined;
  }

  canvas.onpointerdown = (event) => {
    if (!timeline.take || event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event.offsetX);
    timeline.isHeld = true;
    if (pointers.size > 1) cancel();
    else drag = { ...dragFrom(event), from: event.offsetX };
  };

  canvas.onpointermove = (event) => {
    if (!timeline.take) return;
    if (!pointers.has(event.pointerId)) {
      canvas.style.cursor = barAt(event) ? "col-resize" : laneAt(event.offsetY) === "strip" ? "grab" : "text";
      return;
    }
    if (pointers.size > 1) pinch(event);
    pointers.set(event.pointerId, event.offsetX);
    if (drag && (drag.hasMoved ||= Math.abs(event.offsetX - drag.from) > SLOP)) drag.move(event.offsetX);
  };

  canvas.onpointerup = canvas.onpointercancel = ({ type, pointerId }) => {
    pointers.delete(pointerId);
    timeline.isHeld = pointers.size > 0;
    if (type === "pointercancel" || !timeline.take) cancel();
    (drag?.hasMoved ? drag.end : drag?.tap)?.();
    drag = undefined;
  };

  canvas.addEventListener(
    "wheel",
    (event) => {
      if (!timeline.take) return;
      event.preventDefault();
      const [across, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 16 : 1));
      if (event.shiftKey || Math.abs(across) > Math.abs(down))
        timeline.moveTo(timeline.secondsAt(GUTTER + (across || down)));
      else timeline.zoom(Math.exp(-down * WHEEL * (event.ctrlKey ? 3 : 1)), timeline.secondsAt(event.offsetX));
    },
    { passive: false },
  );
}
