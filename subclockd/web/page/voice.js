// One voice, shown large. Each change goes to the daemon if it plays this piece, or else to a job.

import * as dial from "./dial.js";
import { $, make, toast, write } from "./dom.js";
import { announce, asEdited, change, file, isPlaying } from "./file.js";
import { job, press, serverTime } from "./link.js";
import { showNotes } from "./notes.js";
import { closeSheets, openSheet } from "./sheet.js";
import { onTap } from "./touch.js";

const STEPPERS = {
  steps: ["Fewer steps", "More steps"],
  hits: ["Fewer hits", "More hits"],
  rotate: ["Rotate earlier", "Rotate later"],
  bars: ["Fewer bars", "More bars"],
  channel: ["Lower channel", "Higher channel"],
};
const SLIDERS = { groove: 1, chance: 0.05, evolve: 0.05 };
const rows = {};
let name;
let isLive;
let voice;
let seen;
let preview;
let undoable = [];
let undoableFor;
let queue = Promise.resolve();
let moving; // the latest of a drag, which has yet to be sent

const sign = (key) => key[0].toUpperCase() + key.slice(1);

function show(next) {
  voice = next;
  dial.showVoice(voice, toggle);
  showNotes(voice, (changed) => send(() => ({ key: "notes", value: changed(voice.notes) })));
  for (const [key, row] of Object.entries(rows)) {
    row.hidden = !voice.numbers[key];
    if (row.hidden) continue;
    const [value, min, max] = voice.numbers[key];
    write(row.querySelector("b"), Number(value.toFixed(2)));
    const slider = row.querySelector("input");
    if (slider && !moving) Object.assign(slider, { min, max, value });
  }
}

// In order, each once the one before has been answered. `edit` is asked for only then.
function send(edit, isUndoable = true, own = name) {
  const [at, live] = [serverTime(), isLive];
  queue = queue.then(async () => {
    const value = edit();
    const asked = live
      ? press("edit", own, value, at)
      : job("edit", { ...asEdited(), voice: own, edit: value });
    const reply = await asked;
    if (reply.error) return toast(reply.error, true);
    if (value && isUndoable) undoable.push([own, reply.before]);
    $("undo").disabled = !undoable.length;
    if (own === name) show(reply.voice);
    if (value && live === isPlaying()) {
      file.tweaks[own] = reply.voice.tweaks;
      announce();
    }
  });
}

const toggle = (step) => send(() => ({ step }));

function slide(key, value, isFirst) {
  const isWaiting = moving?.key === key && !isFirst;
  moving = isWaiting ? Object.assign(moving, { value }) : { key, value };
  const own = moving;
  function take() {
    if (moving === own) moving = undefined;
    return own;
  }
  if (!isWaiting) send(take, isFirst);
}

for (const [key, labels] of Object.entries(STEPPERS)) {
  const [less, more] = labels.map((label, n) => {
    const button = make("button", { type: "button", "aria-label": label }, "−+"[n]);
    return onTap(button, () => send(() => ({ key, by: n ? 1 : -1 })));
  });
  rows[key] = make(
    "div",
    { class: "stepper" },
    less,
    make("p", {}, make("small", {}, sign(key)), make("b")),
    more,
  );
}
for (const [key, step] of Object.entries(SLIDERS)) {
  const slider = make("input", { type: "range", step, "aria-label": sign(key) });
  let isFirst = true;
  slider.addEventListener("input", () => {
    slide(key, slider.valueAsNumber, isFirst);
    isFirst = false;
  });
  slider.addEventListener("change", () => {
    isFirst = true;
  });
  rows[key] = make(
    "div",
    { class: "slider" },
    make("p", {}, make("small", {}, sign(key)), make("b")),
    slider,
  );
}
$("numbers").append(...Object.values(rows));

let stepsBefore;
dial.listen(toggle, (by, isFirst) => {
  if (isFirst) stepsBefore = voice.numbers.steps?.[0];
  if (stepsBefore) slide("steps", stepsBefore + by, isFirst);
});

onTap($("undo"), () => {
  const [own, tweaks] = undoable.pop() ?? [];
  if (own) send(() => ({ tweaks }), false, own);
});
onTap($("keep-changes"), async () => {
  await queue;
  const kept = await change("keep", isLive ? { name: file.playing, text: null } : {});
  if (kept.error) return;
  [undoable, file.tweaks] = [[], {}];
  $("undo").disabled = true;
  announce();
  if (!kept.warning) toast(`Kept in ${kept.name}`);
});

export function open(voiceName, live = isPlaying()) {
  openSheet("voice", () => {
    name = undefined;
  });
  [name, isLive, seen] = [voiceName, live, undefined];
  forgetUnless(live ? file.playing : file.name);
  write($("voice-name"), name);
  $("voice-listen").hidden = live;
  followSound();
  send(() => undefined);
}

function forgetUnless(piece) {
  if (piece !== undoableFor) [undoable, undoableFor] = [[], piece];
  $("undo").disabled = !undoable.length;
}

export function update(status) {
  if (!name || !isLive) return;
  const own = status?.voices.find((each) => each.name === name);
  if (!own || undoableFor !== file.playing) return closeSheets();
  const isRolling = status.state === "playing";
  dial.showBand(
    status.voices.map((each) => (isRolling ? each : { ...each, playhead: undefined })),
    name,
  );
  const now = JSON.stringify([status.scene, status.tweaks, status.loads, own.hits]);
  if (now !== seen && !moving) {
    seen = now;
    send(() => undefined);
  }
}

export function followSound(piece = preview, seconds = undefined) {
  preview = piece;
  if (!name || isLive || !preview) return;
  const placed = (each) => ({ ...each, playhead: seconds && (seconds / each.seconds) % 1 });
  dial.showBand(preview.voices.map(placed), name);
}
