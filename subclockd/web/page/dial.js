// The large ring: one voice's steps, round the other voices' cycles. Drag it round, or tap a step.

import { $, draw, rebuild, set, write } from "./dom.js";
import { colour, point, turnRing } from "./ring.js";
import { onDrag } from "./touch.js";

const RADIUS = 88;
const INNER = [66, 56, 46, 36];
const TURN_PER_STEP = 1 / 12;
const BAND = 0.55; // Only touches beyond this share of the radius count.

/** @type {Server.Ring["cells"]} */
let cells = [];
/** @type {(touch: Server.Touch, continues?: boolean) => void} */
let send;

/** @type {(place: number, radius: number, attributes: import("./dom.js").Attributes) => SVGElement} */
function dot(place, radius, attributes) {
  const [cx, cy] = point(place, radius);
  return draw("circle", { cx, cy, ...attributes });
}

/** @type {(entry: number) => void} */
const tapStep = (entry) => send({ key: $("accents").checked ? "accent" : "step", entry });

/** @type {(ring: Server.Ring) => void} */
export function showVoice(ring) {
  cells = ring.cells;
  const r = Math.min(11, 230 / Math.max(cells.length, ring.hits.length));
  set($("shape"), { points: ring.hits.map((each) => point(each, RADIUS)).join(" ") });
  rebuild($("cells"), cells, ([place, isOn, isAccented], entry) => {
    const name = `Step ${entry + 1}${isAccented ? ", accented" : ""}`;
    const names = { role: "button", "aria-label": name, "aria-pressed": isOn };
    const cell = dot(place, RADIUS, { r, tabindex: 0, ...names });
    cell.addEventListener("keydown", ({ key }) => [" ", "Enter"].includes(key) && tapStep(entry));
    return cell;
  });
  const struck = ring.hits.map((place) => [place, r / 2]);
  rebuild($("struck"), struck, ([place, size]) => dot(place, RADIUS, { r: size }));
  write($("count"), ring.label);
}

/** @type {(voices: { name: string, hits: number[], mute: boolean, playhead?: number | null }[], name: string) => void} */
export function showBand(voices, name) {
  const numbered = voices.map((voice, number) => ({ ...voice, number }));
  const own = numbered.find((voice) => voice.name === name);
  const others = numbered.filter((v) => v !== own && !v.mute).slice(0, INNER.length);
  set($("dial"), { class: colour(own?.number ?? 0) });
  rebuild(
    $("others"),
    others.map(({ hits, number }) => ({ hits, number })),
    ({ hits, number }, n) =>
      draw(
        "g",
        { class: colour(number) },
        draw("circle", { r: INNER[n], class: "track" }),
        ...hits.map((place) => dot(place, INNER[n], { r: 3 })),
        draw("line", { y1: 4 - INNER[n], y2: -4 - INNER[n], class: "hand" }),
      ),
  );
  for (const [n, voice] of others.entries()) turnRing($("others").children[n], voice.playhead);
  turnRing($("hand"), own?.playhead);
}

/** @type {(event: PointerEvent) => { turn: number, out: number }} */
function placeOf({ clientX, clientY }) {
  const { x, y, width, height } = $("dial").getBoundingClientRect();
  const [right, up] = [clientX - x - width / 2, y + height / 2 - clientY];
  return { turn: Math.atan2(right, up) / (2 * Math.PI), out: Math.hypot(right, up) / (width / 2) };
}

/** @type {(turn: number) => number} */
const shortWay = (turn) => turn - Math.round(turn);

/** @type {(onTouch: typeof send) => void} */
export function listen(onTouch) {
  let drag = { at: 0, turned: 0, by: 0, hasSent: false, isOnBand: false };
  send = onTouch;
  onDrag($("dial"), {
    tap(_, start) {
      const { turn, out } = placeOf(start);
      const distances = cells.map(([place]) => Math.abs(shortWay(place - turn)));
      const entry = distances.indexOf(Math.min(...distances));
      if (out > BAND && cells.length) tapStep(entry);
    },
    begin(_, start) {
      const { turn, out } = placeOf(start);
      drag = { at: turn, turned: 0, by: 0, hasSent: false, isOnBand: out > BAND };
    },
    move(event) {
      const { turn, out } = placeOf(event);
      if (out > 0.2) drag.turned += shortWay(turn - drag.at);
      drag.at = turn;
      const by = Math.round(drag.turned / TURN_PER_STEP);
      if (!drag.isOnBand || by === drag.by) return;
      send({ key: "steps", by: by - drag.by }, drag.hasSent);
      Object.assign(drag, { by, hasSent: true });
    },
  });
}
