// The Play view.

import { stayAwake } from "./awake.js";
import { $, make, rebuild, set, write } from "./dom.js";
import { openPlaying } from "./file.js";
import { press, send } from "./link.js";
import { colour, ring, setRing, turnRing } from "./ring.js";
import { onlyOnce, onTap, whileDown } from "./touch.js";
import * as voice from "./voice.js";

const RENEW_MS = 250; // The daemon lets go of a fill that is not asked for again.

let litPiece = -1;
/** @type {Server.FillPads[]} */
let fills = [];
let settled = { title: "", scenes: [""] };

whileDown($("tap"), (fell) => press("Tap", "tap", "", undefined, fell));
onTap(
  $("keep"),
  onlyOnce(() => press("Save", "save")),
);
onTap($("revert"), () => press("Revert", "revert"));
onTap($("slower"), () => press("Slower", "turn", "clock.bpm", -1));
onTap($("faster"), () => press("Faster", "turn", "clock.bpm", 1));

/** @type {(label: string, act?: (name: string) => void, name?: string) => HTMLButtonElement} */
function pad(label, act, name = label) {
  // A long name may break after any of its joining marks, so that its end can be read too.
  const parts = label.split(/([^_.]*[_.])/).flatMap((part) => (part ? [part, make("wbr")] : []));
  const button = make("button", { "aria-label": name }, make("span", {}, ...parts));
  button.style.setProperty(
    "--letters",
    `${Math.max(...label.split(/[-_. ]/).map((e) => e.length))}`,
  );
  return act ? onTap(button, () => act(name)) : button;
}

/** @type {(name: string) => Node} */
function holdPad(name) {
  const held = pad(name);
  let timer = 0;
  function begin() {
    press(name, "hold", name);
    const renew = () => (held.isConnected ? send("hold", name, {}) : clearInterval(timer));
    timer = setInterval(renew, RENEW_MS);
  }
  whileDown(held, begin, () => {
    clearInterval(timer);
    send("release", name, {});
  });
  return held;
}

/** @type {(name: string, number: number) => Node} */
function fillPads(name, number) {
  /** @type {(words: string) => unknown} A second tap calls it off. */
  const land = (words) =>
    press(words, fills[number].landing.is_waiting ? "call-off" : "fire", name, fills[number].land);
  return make(
    "div",
    { class: "fill" },
    make("b", {}, name),
    pad("Cue", (words) => press(words, "fire", name), `Cue ${name}`),
    pad("Land", land, `Land ${name}`),
    pad("Latch", (words) => press(words, "toggle", name, "fill"), `Latch ${name}`),
  );
}

/** @type {(name: string, number: number) => Node} */
function voicePads(name, number) {
  /** @type {(words: string) => unknown} */
  const toggle = (words) =>
    press(words, mute.matches("[aria-pressed=true]") ? "unmute" : "mute", name);
  const mute = pad(name, toggle, `Mute ${name}`);
  const solo = pad("Solo", (words) => press(words, "solo", name), `Solo ${name}`);
  const open = pad("Open", async () => (await openPlaying()) && voice.open(name), `Open ${name}`);
  mute.prepend(ring());
  return make("div", { class: `voice ${colour(number)}` }, mute, solo, open);
}

/** @type {(button: Element, pad: Server.Pad, isOff?: boolean) => void} */
function light(button, { is_lit, is_waiting }, isOff = false) {
  set(button, { "aria-pressed": is_lit });
  button.classList.toggle("waiting", is_waiting);
  button.toggleAttribute("disabled", isOff);
}

/** @type {(row: HTMLElement, pads: Server.Pad[], command: string, isOff?: boolean) => void} */
function showPads(row, pads, command, isOff) {
  row.parentElement?.toggleAttribute("hidden", !pads.length);
  const names = pads.map(({ name, label }) => [name, label]);
  rebuild(row, names, ([name, label]) =>
    command === "hold" ? holdPad(name) : pad(label, () => press(label, command, name)),
  );
  for (const [n, each] of pads.entries()) light(row.children[n], each, isOff);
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

/** @type {(show: Server.Show) => void} A scene that is saved in mid-play goes below every pad. */
function showScenes({ title, scenes, is_rolling, is_leaving }) {
  if (!is_rolling || title !== settled.title || $("play").hidden) {
    settled = { title, scenes: scenes.map((each) => each.name) };
  }
  const added = scenes.filter((each) => !settled.scenes.includes(each.name));
  const others = scenes.filter((each) => !added.includes(each));
  showPads($("scenes"), others, "scene", is_leaving);
  showPads($("new-scenes"), added, "scene", is_leaving);
}

/** @type {(problem: string | null) => void} */
export function sayWhyNot(problem) {
  write($("no-daemon"), `Nothing is playing: ${problem}. In Edit, tap Play this piece.`);
}

/** @type {(show: Server.Show | null) => void} */
export function update(show) {
  $("no-daemon").hidden = Boolean(show);
  $("stage").hidden = !show;
  if (!show) return;
  showPlace(show);
  showPads($("pieces"), show.pieces, "piece");
  bringIntoView(show.pieces);
  showScenes(show);
  fills = show.fills;
  showPads($("fills"), fills, "hold");
  $("fill-part").hidden = !fills.length;
  const names = (/** @type {{ name: string }[]} */ pads) => pads.map((each) => each.name);
  rebuild($("fill-cues"), names(fills), fillPads);
  for (const [n, own] of fills.entries()) {
    const [, cue, land, latch] = $("fill-cues").children[n].children;
    light(cue, own.cue, show.is_leaving);
    light(land, own.landing, show.is_leaving);
    light(latch, own.latch);
  }
  light($("revert"), show.revert);
  rebuild($("voices"), names(show.voices), voicePads);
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
