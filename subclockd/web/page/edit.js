// The Edit view: the text, its mistakes, its picture and its sound.

import { $, rebuild, toast, write } from "./dom.js";
import { asEdited, change, file, hasDraft, onChange, open, storeDraft } from "./file.js";
import { mirror, showFindings } from "./findings.js";
import { job } from "./link.js";
import * as picture from "./picture.js";
import * as sound from "./sound.js";
import { showPorts } from "./tools.js";
import * as voice from "./voice.js";

const PAUSE_MS = 60; // after a keystroke
const RETRY_MS = 1500;
let theirVersion;
let timer;
let isChecking = false;

function edited(wait = PAUSE_MS) {
  mirror();
  $("save").disabled = !hasDraft();
  clearTimeout(timer);
  timer = setTimeout(check, wait);
}

// One at a time, so that a long file cannot take all of the server's workers.
async function check() {
  if (isChecking || !file.name || $("edit").hidden) return;
  isChecking = true;
  const asked = structuredClone(asEdited());
  const isOld = () => JSON.stringify(asked) !== JSON.stringify(asEdited());
  const found = await job("check", asked);
  showFindings(found.error ? { mistakes: [], warnings: [{ text: found.error }] } : found);
  if (found.mistakes?.length === 0 && !isOld()) {
    const piece = await job("preview", asked);
    if (piece.error) toast(piece.error, true);
    else {
      picture.show(piece, (name) => voice.open(name));
      showPorts(piece);
      sound.change(piece);
      voice.followSound(piece, sound.place());
    }
  }
  isChecking = false;
  if (found.error || isOld()) edited(found.error ? RETRY_MS : 0);
}

async function save(version) {
  const saved = await change("save", version ? { version } : {});
  theirVersion = saved.version;
  if (!saved.error && !saved.warning) toast(`Saved ${saved.name}`);
}

function animate() {
  picture.follow(sound.place());
  voice.followSound(undefined, sound.place());
  if (sound.place() !== undefined) requestAnimationFrame(animate);
}

function listen(on) {
  for (const button of document.querySelectorAll(".listen")) {
    button.setAttribute("aria-pressed", on);
    write(button, on ? "Quiet" : "Listen");
  }
  (on ? sound.start : sound.stop)();
  animate();
}

onChange(() => {
  rebuild($("files"), file.names, (each) => new Option(each, each));
  $("files").value = file.name;
  for (const node of document.querySelectorAll(".with-file")) node.hidden = !file.name;
  $("no-file").hidden = Boolean(file.name);
  edited(0);
});
$("text").addEventListener("input", () => {
  storeDraft();
  edited();
});
$("shown-scene").addEventListener("change", () => edited(0));
for (const button of document.querySelectorAll(".listen")) {
  button.addEventListener("click", () => listen(sound.place() === undefined));
}
$("save").addEventListener("click", () => save());
$("mine").addEventListener("click", async () =>
  save(theirVersion ?? (await change("save")).version),
);
$("theirs").addEventListener("click", () => open(file.name));
$("files").addEventListener("change", () => {
  if (!hasDraft() || confirm(`Drop your changes to ${file.name}?`)) open($("files").value);
  else $("files").value = file.name;
});
$("edit").addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  $("save").click();
});

export function enter() {
  if (file.name && !hasDraft()) open(file.name);
  edited(0);
}

export const leave = () => listen(false);
