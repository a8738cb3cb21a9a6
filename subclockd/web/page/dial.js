// The large ring: one voice's steps, round the other voices' cycles. Drag it round, or tap a step.

import { $, draw, rebuild, write } from "./dom.js";
import { colour, point, turnHand } from "./ring.js";
import { SLOP } from "./touch.js";

const RADIUS = 88;
const INNER = [66, 56, 46, 36];
const TURN_PER_STEP = 1 / 12;
let cells = [];

function dot(place, radius, attributes) {
  const [cx, cy] = point(place, radius);
  return draw("circle", { cx, cy, ...attributes });
}

export function showVoice(voice, onStep) {
  cells = voice.cells;
  const r = Math.min(11, 230 / Math.max(cells.length, voice.hits.length));
  $("shape").setAttribute("points", voice.hits.map((each) => point(each, RADIUS)).join(" "));
  rebuild($("cells"), cells, ([place, isOn], n) => {
    const names = { role: "button", "aria-label": `Step ${n + 1}`, "aria-pressed": isOn };
    const cell = dot(place, RADIUS, { r, tabindex: 0, ...names });
    cell.addEventListener("keydown", ({ key }) => [" ", "Enter"].includes(key) && onStep(n));
    return cell;
  });
  rebuild($("struck"), voice.hits, (place) => dot(place, RADIUS, { r: r / 2 }));
  write($("count"), voice.numbers.steps?.[0] ?? "clip");
}

// Each voice has `name`, `hits` and, while it plays, `playhead`.
export function showBand(voices, name) {
  const numbered = voices.map((voice, number) => ({ ...voice, number }));
  const own = numbered.find((voice) => voice.name === name);
  const others = numbered.filter((v) => v !== own && v.hits && !v.mute).slice(0, INNER.length);
  $("dial").setAttribute("class", colour(own?.number ?? 0));
  rebuild(
    $("others"),
    others.map(({ hits, number }) => [hits, number]),
    ([hits, number], n) =>
      draw(
        "g",
        { class: colour(number) },
        draw("circle", { r: INNER[n], class: "track" }),
        ...hits.map((place) => dot(place, INNER[n], { r: 3 })),
        draw("line", { y1: 4 - INNER[n], y2: -4 - INNER[n], class: "hand" }),
      ),
  );
  for (const [n, voice] of others.entries())
    turnHand($("others").children[n].lastChild, voice.playhead);
  turnHand($("hand"), own?.playhead);
}

function placeOf({ clientX, clientY }) {
  const { x, y, width, height } = $("dial").getBoundingClientRect();
  const [right, up] = [clientX - x - width / 2, y + height / 2 - clientY];
  return { turn: Math.atan2(right, up) / (2 * Math.PI), out: Math.hypot(right, up) / (width / 2) };
}

const shortWay = (turn) => turn - Math.round(turn);

// `onDrag` gets the steps moved since the finger went down, and whether they are the first.
export function listen(onStep, onDrag) {
  let drag;
  $("dial").addEventListener("pointerdown", (event) => {
    drag ??= { start: event, at: placeOf(event).turn, turned: 0, by: 0 };
    if (event.isTrusted) $("dial").setPointerCapture(event.pointerId);
  });
  $("dial").addEventListener("pointermove", (event) => {
    if (event.pointerId !== drag?.start.pointerId) return;
    const { start } = drag;
    const { turn, out } = placeOf(event);
    drag.hasMoved ||=
      Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > SLOP;
    if (out > 0.2) drag.turned += shortWay(turn - drag.at);
    drag.at = turn;
    const by = Math.round(drag.turned / TURN_PER_STEP);
    if (!drag.hasMoved || by === drag.by) return;
    onDrag(by, !drag.hasTurned);
    Object.assign(drag, { by, hasTurned: true });
  });
  for (const name of ["pointerup", "pointercancel"]) {
    $("dial").addEventListener(name, (event) => {
      if (event.pointerId !== drag?.start.pointerId) return;
      const { turn, out } = placeOf(event);
      const isTap = name === "pointerup" && !drag.hasMoved && out > 0.55 && cells.length;
      const distances = cells.map(([place]) => Math.abs(shortWay(place - turn)));
      drag = undefined;
      if (isTap) onStep(distances.indexOf(Math.min(...distances)));
    });
  }
}
