// The rings and lanes of the text that is being edited.

import { $, draw, make, rebuild, write } from "./dom.js";
import { colour, ring, setRing, turnRing } from "./ring.js";

const BARS_SHOWN = 2;
const MOST_DRAWN = 400; // notes in a lane
/** @type {Server.Preview | null} */
let piece;
let firstBar = -1;

/** @type {(piece: Server.Preview, name: string, number: number, bars: number[]) => Node} */
function lane(piece, name, number, bars) {
  const [from, to] = [bars[0], bars[bars.length - 1]];
  const x = (/** @type {number} */ seconds) => `${(100 * (seconds - from)) / (to - from)}%`;
  const own = piece.notes.filter((note) => note.voice === name);
  const pitches = [...new Set(own.map((note) => note.pitch))].sort((a, b) => b - a);
  const height = 100 / Math.max(pitches.length, 3);
  const top = (100 - height * pitches.length) / 2;
  const shown = own.filter((note) => note.at < to && note.at + note.length > from);
  const notes = shown.slice(0, MOST_DRAWN).map((note) =>
    draw("rect", {
      x: x(note.at),
      width: x(from + Math.max(note.length, (to - from) / 200)),
      y: `${top + height * pitches.indexOf(note.pitch)}%`,
      height: `${height}%`,
      rx: 2,
      opacity: 0.4 + note.velocity / 212,
    }),
  );
  const lines = bars.map((at) => draw("line", { x1: x(at), x2: x(at), y2: "100%" }));
  const picture = draw("svg", { "aria-hidden": true }, ...lines, ...notes);
  return make("div", { class: `lane ${colour(number)}` }, make("span", {}, name), picture);
}

/** @type {(first: number) => void} */
function showLanes(first) {
  if (!piece || first === firstBar) return;
  firstBar = first;
  const bars = piece.bars.slice(first, first + BARS_SHOWN + 1);
  write($("lanes-heading"), `From bar ${first + 1} of ${piece.bars.length - 1}`);
  const own = piece;
  $("lanes").replaceChildren(...own.voices.map(({ name }, n) => lane(own, name, n, bars)));
}

/** @type {(next: Server.Preview | null, open: (name: string, scene: string) => void) => void} */
export function show(next, open) {
  [piece, firstBar] = [next, -1];
  $("picture").hidden = !piece;
  if (!piece) return rebuild($("shown-scene"), [], () => new Option());
  rebuild($("cycles"), piece.voices, (voice, number) => {
    const names = { class: colour(number), "aria-label": `Open ${voice.name}` };
    const node = make("button", names, ring(), voice.name);
    node.addEventListener("click", () => open(voice.name, $("shown-scene").value));
    setRing(node, voice.hits, voice.mute ? "muted" : (voice.steps ?? "clip"));
    return node;
  });
  const scenes = [...(piece.has_song ? [""] : []), ...piece.scenes];
  $("shown-scene").hidden = scenes.length < 2;
  rebuild($("shown-scene"), scenes, (name) => new Option(name || "The song", name));
  follow(undefined);
}

/** @type {(seconds: number | undefined) => void} */
export function follow(seconds) {
  if (!piece) return;
  const bar = Math.max(
    piece.bars.findLastIndex((at) => at <= (seconds ?? 0)),
    0,
  );
  showLanes(bar - (bar % BARS_SHOWN));
  for (const [n, voice] of piece.voices.entries()) {
    turnRing($("cycles").children[n], seconds && (seconds / voice.seconds) % 1);
  }
}
