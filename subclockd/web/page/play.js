// The Play view.

import { stayAwake } from "./awake.js";
import { $, make, rebuild, set, write } from "./dom.js";
import { openPlaying } from "./file.js";
import { press } from "./link.js";
import { colour, ring, setRing, turnRing } from "./ring.js";
import { onlyOnce, onTap, whileDown } from "./touch.js";
import * as voice from "./voice.js";

const RENEW_MS = 250; // The daemon lets go of a fill that is not asked for again.

let litPiece = -1;
/** @type {Map<string, number>} The bars that each fill lands by. */
const landings = new Map();

whileDown($("tap"), (fell) => press("tap", "", { fell }));
onTap(
  $("keep"),
  onlyOnce(() => press("save")),
);
onTap($("revert"), () => press("revert"));
onTap($("slower"), () => press("turn", "clock.bpm", { value: -1 }));
onTap($("faster"), () => press("turn", "clock.bpm", { value: 1 }));

/** @type {(label: string, act?: () => void, name?: string) => HTMLButtonElement} */
function pad(label, act, name = label) {
  // A long name may break after any of its joining marks, so that its end can be read too.
  const parts = label.split(/([^_.]*[_.])/).flatMap((part) => (part ? [part, make("wbr")] : []));
  const button = make("button", { "aria-label": name }, make("span", {}, ...parts));
  return act ? onTap(button, act) : button;
}

/** @type {(name: string) => Node} */
function fillPads(name) {
  const held = pad(name);
  let timer = 0;
  function renew() {
    if (held.isConnected) press("hold", name, { isQuiet: true });
    else clearInterval(timer);
  }
  function begin() {
    press("hold", name);
    timer = setInterval(renew, RENEW_MS);
  }
  whileDown(held, begin, () => {
    clearInterval(timer);
    press("release", name, { isQuiet: true });
  });
  const cue = pad("Cue", () => press("fire", name), `Cue ${name}`);
  const land = pad(
    "Land",
    () => press("fire", name, { value: landings.get(name) }),
    `Land ${name}`,
  );
  const latch = pad("Latch", () => press("toggle", name, { value: "fill" }), `Latch ${name}`);
  return make("div", { class: "fill" }, held, cue, land, latch);
}

/** @type {(name: string, number: number) => Node} */
function voicePads(name, number) {
  const toggle = () =>
    press(mute.getAttribute("aria-pressed") === "true" ? "unmute" : "mute", name);
  /** @type {HTMLButtonElement} */
  const mute = pad(name, toggle, `Mute ${name}`);
  const solo = pad("Solo", () => press("solo", name), `Solo ${name}`);
  const open = pad("Open", async () => (await openPlaying()) && voice.open(name), `Open ${name}`);
  mute.prepend(ring());
  return make("div", { class: `voice ${colour(number)}` }, mute, solo, open);
}

/** @type {(button: Element, pad: Server.Pad) => void} */
function light(button, { is_lit, is_waiting }) {
  set(button, { "aria-pressed": is_lit });
  button.classList.toggle("waiting", is_waiting);
}

/** @type {(row: HTMLElement, pads: Server.Pad[], build: (name: string, label: string) => Node) => void} */
function showPads(row, pads, build) {
  row.parentElement.hidden = !pads.length;
  const names = pads.map(({ name, label }) => [name, label]);
  rebuild(row, names, ([name, label]) => build(name, label));
  for (const [n, each] of pads.entries()) {
    light(row.children[n].querySelector("button") ?? row.children[n], each);
  }
}

/** @type {(show: Server.Show) => void} */
function showPlace(show) {
  write($("title"), show.title);
  write($("bpm"), show.tempo);
  write($("waiting"), show.waiting);
  $("slower").disabled = $("faster").disabled = $("tap").disabled = !show.sets_tempo;
  const beats = Array.from({ length: show.beats }, (_, n) => n + 1);
  rebuild($("beats"), beats, () => make("i"));
  set($("beats"), { "aria-label": `Beat ${show.beat} of ${show.time}` });
  for (const n of beats) $("beats").children[n - 1].classList.toggle("now", n === show.beat);
}

/** @type {(pieces: Server.Pad[]) => void} */
function bringIntoView(pieces) {
  const lit = pieces.findIndex((each) => each.is_lit);
  if (lit === litPiece || lit < 0 || !$("pieces").clientWidth) return;
  litPiece = lit;
  const [row, own] = [$("pieces"), $("pieces").children[lit]].map((e) => e.getBoundingClientRect());
  $("pieces").scrollLeft += own.x - row.x - (row.width - own.width) / 2;
}

/** @type {(show: Server.Show | null, problem: string | null) => void} */
export function update(show, problem) {
  $("no-daemon").hidden = Boolean(show);
  $("stage").hidden = !show;
  write($("no-daemon"), `Nothing is playing: ${problem}. In Edit, tap Play this piece.`);
  if (!show) return;
  showPlace(show);
  showPads($("pieces"), show.pieces, (name, label) => pad(label, () => press("piece", name)));
  bringIntoView(show.pieces);
  showPads($("scenes"), show.scenes, (name) => pad(name, () => press("scene", name)));
  showPads($("fills"), show.fills, fillPads);
  for (const [n, fill] of show.fills.entries()) {
    landings.set(fill.name, fill.land);
    light($("fills").children[n].lastElementChild, fill.latch);
  }
  light($("revert"), show.revert);
  const names = show.voices.map((each) => each.name);
  rebuild($("voices"), names, voicePads);
  for (const [n, own] of show.voices.entries()) {
    const [mute, solo, open] = $("voices").children[n].children;
    light(mute, own.mute);
    light(solo, own.solo);
    open.classList.toggle("waiting", own.is_recording);
    setRing(mute, own.hits, own.label);
    turnRing(mute, own.playhead);
  }
}

export const enter = () => stayAwake(true);
export const leave = () => stayAwake(false);
