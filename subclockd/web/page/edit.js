// The Edit view: the text, its mistakes, its picture and its sound.

import { $, rebuild, set, write } from "./dom.js";
import {
  announce,
  asEdited,
  change,
  file,
  hasDraft,
  mayDropDraft,
  onChange,
  open,
} from "./file.js";
import { mirror, showFindings } from "./findings.js";
import { job } from "./link.js";
import * as picture from "./picture.js";
import * as sound from "./sound.js";
import { notify } from "./strip.js";
import { showPorts } from "./tools.js";
import { onlyOnce } from "./touch.js";
import * as voice from "./voice.js";

export { goToLine } from "./findings.js";

const PAUSE_MS = 60; // The text is checked this long after a keystroke.
const RETRY_MS = 1500;

let timer = 0;
let isChecking = false;
let pictured = "";

function checkSoon(wait = PAUSE_MS) {
  clearTimeout(timer);
  timer = setTimeout(check, wait);
}

/** @type {(piece: Server.Preview | null) => void} */
function showPiece(piece) {
  picture.show(piece, voice.open);
  showPorts(piece);
  sound.change(piece);
  voice.showPreview(piece);
}

// One check runs at a time, so that a long file cannot take all of the server's workers.
async function check() {
  if (isChecking || !file.name || $("edit").hidden) return;
  isChecking = true;
  const asked = asEdited();
  const isOld = () => JSON.stringify(asked) !== JSON.stringify(asEdited());
  const found = await job("check", asked);
  showFindings(
    found.error ? { mistakes: [], warnings: [{ line: null, text: found.error }] } : found,
  );
  if (found.mistakes?.length === 0 && !isOld()) {
    const piece = await job("preview", asked);
    if (piece.error) notify(piece.error, true);
    else if (asked.name === file.name) showPiece(piece);
  }
  isChecking = false;
  if (found.error || isOld()) checkSoon(found.error ? RETRY_MS : 0);
}

/** @type {(name: "save" | "merge", body?: Server.Asked) => Promise<void>} */
async function save(name, body) {
  const saved = await change(name, body);
  if (!saved.error && !saved.warning) notify(`Saved ${saved.name}`);
  else if (name === "merge") $("conflict").hidden = false;
}

function animate() {
  picture.follow(sound.place());
  voice.followSound(sound.place());
  if (sound.place() !== undefined) requestAnimationFrame(animate);
}

/** @type {(on: boolean) => void} */
function listen(on) {
  for (const button of document.querySelectorAll(".listen")) {
    set(button, { "aria-pressed": on });
    write(button, on ? "Quiet" : "Listen");
  }
  (on ? sound.start : sound.stop)();
  animate();
}

onChange(() => {
  rebuild($("files"), file.names, (each) => new Option(each, each));
  $("files").value = file.name;
  for (const node of document.querySelectorAll(".with-file")) {
    node.toggleAttribute("hidden", !file.name);
  }
  $("no-file").hidden = Boolean(file.name);
  $("save").disabled = !hasDraft();
  if (pictured !== file.name) showPiece(null);
  pictured = file.name;
  mirror();
  checkSoon();
});

$("text").addEventListener("input", announce);
$("shown-scene").addEventListener("change", () => checkSoon(0));
for (const button of document.querySelectorAll(".listen")) {
  button.addEventListener("click", () => listen(sound.place() === undefined));
}
$("save").addEventListener("click", () => save("save"));
$("both").addEventListener(
  "click",
  onlyOnce(() => save("merge", { saved: file.text })),
);
$("mine").addEventListener("click", async () => {
  save("save", { version: (await job("open", { name: file.name })).version });
});
$("theirs").addEventListener("click", () => open(file.name));
$("drop").addEventListener("click", () => mayDropDraft() && open(file.name));
$("files").addEventListener("change", () => {
  if (mayDropDraft()) open($("files").value);
  else $("files").value = file.name;
});
$("edit").addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  $("save").click();
});

export function enter() {
  if (file.name && !hasDraft()) open(file.name);
  checkSoon(0);
}

export const leave = () => listen(false);
