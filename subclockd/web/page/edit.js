// The Edit view.

import { $, rebuild, toast, write } from "./dom.js";
import { mirror, showFindings } from "./findings.js";
import { job } from "./link.js";
import * as picture from "./picture.js";
import * as sound from "./sound.js";

const PAUSE_MS = 60; // after a keystroke
const RETRY_MS = 1500;
let file; // as it is on the disk: its name, text and version
let theirVersion;
let timer;
let isChecking = false;

const isChanged = () => Boolean(file) && $("text").value !== file.text;
const isListening = () => $("listen").ariaPressed === "true";
const draft = () => ({ name: file.name, text: $("text").value, scene: $("shown-scene").value });

function edited(wait = PAUSE_MS) {
  mirror();
  $("save").disabled = !isChanged();
  clearTimeout(timer);
  timer = setTimeout(check, wait);
}

// One at a time, so that a long file cannot take all of the server's workers.
async function check() {
  if (isChecking || !file) return;
  isChecking = true;
  const asked = draft();
  const isOld = () => JSON.stringify(asked) !== JSON.stringify(draft());
  const found = await job("check", asked);
  showFindings(found.error ? { mistakes: [], warnings: [{ text: found.error }] } : found);
  if (found.mistakes?.length === 0 && !isOld()) {
    const piece = await job("preview", asked);
    if (piece.error) toast(piece.error, true);
    else {
      picture.show(piece);
      sound.change(piece);
    }
  }
  isChecking = false;
  if (found.error || isOld()) edited(found.error ? RETRY_MS : 0);
}

async function open(name) {
  const before = $("text").value;
  const found = await job("open", { name });
  if (found.error) return toast(found.error, true);
  if ($("text").value !== before) return; // typed meanwhile
  file = found;
  rebuild($("files"), [...new Set([...found.names, found.name])], (each) => new Option(each, each));
  $("files").value = file.name;
  $("text").value = file.text;
  $("conflict").hidden = true;
  edited(0);
}

async function save(version) {
  const { name, text } = draft();
  const saved = await job("save", { name, text, version });
  $("conflict").hidden = !(saved.error && saved.version);
  theirVersion = saved.version;
  if (saved.error) return toast(saved.error, true);
  if (file.name === name) file = { name, text, version: saved.version };
  $("save").disabled = !isChanged();
  toast(`Saved ${name}`);
}

function animate() {
  picture.follow(sound.place());
  if (isListening()) requestAnimationFrame(animate);
}

function listen(on) {
  $("listen").setAttribute("aria-pressed", on);
  write($("listen"), on ? "Quiet" : "Listen");
  (on ? sound.start : sound.stop)();
  animate();
}

$("text").addEventListener("input", () => edited());
$("shown-scene").addEventListener("change", () => edited(0));
$("listen").addEventListener("click", () => listen(!isListening()));
$("save").addEventListener("click", () => save(file.version));
$("mine").addEventListener("click", () => save(theirVersion));
$("theirs").addEventListener("click", () => open(file.name));
$("files").addEventListener("change", () => {
  if (!isChanged() || confirm(`Drop your changes to ${file.name}?`)) open($("files").value);
  else $("files").value = file.name;
});
$("edit").addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  $("save").click();
});
addEventListener("beforeunload", (event) => isChanged() && event.preventDefault());

export function enter() {
  if (!isChanged()) open(file?.name);
}

export const leave = () => listen(false);
