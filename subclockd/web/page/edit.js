// The Edit view: the text, its mistakes, its picture and its sound.

import { $, rebuild, set, write } from "./dom.js";
import { change, file, folder, onChange, open } from "./file.js";
import { mirror, showFindings } from "./findings.js";
import { look } from "./link.js";
import * as picture from "./picture.js";
import * as sound from "./sound.js";
import { notify } from "./strip.js";
import { showPorts } from "./tools.js";
import * as voice from "./voice.js";

const PAUSE_MS = 30; // The text is checked this long after it has changed.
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
  if (isChecking || !file.name || ($("edit").hidden && $("voice-listen").hidden)) return;
  isChecking = true;
  const [asked, { version }] = [{ name: file.name, scene: $("shown-scene").value }, file];
  const isOld = () => version !== file.version || asked.scene !== $("shown-scene").value;
  const found = await look("check", asked);
  showFindings(
    found.error ? { mistakes: [], warnings: [{ line: null, text: found.error }] } : found,
  );
  if (found.mistakes?.length === 0 && !isOld()) {
    const piece = await look("preview", asked);
    if (piece.error && !isOld()) notify(piece.error, true);
    else if (!piece.error && asked.name === file.name) showPiece(piece);
  }
  isChecking = false;
  if (found.error || isOld()) checkSoon(found.error ? RETRY_MS : 0);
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
  const isUnsaved = (name = "") => name !== file.name && folder.unsaved.includes(name);
  const files = folder.names.map((name) => [isUnsaved(name) ? `${name} (unsaved)` : name, name]);
  rebuild($("files"), files, ([label, name]) => new Option(label, name));
  $("files").value = file.name;
  for (const node of document.querySelectorAll(".with-file")) {
    node.toggleAttribute("hidden", !file.name);
  }
  $("no-file").hidden = Boolean(file.name);
  $("save").disabled = !file.is_unsaved;
  if (pictured !== file.name) showPiece(null);
  pictured = file.name;
  mirror();
  checkSoon();
});

$("text").addEventListener("input", () => {
  mirror();
  $("save").disabled = false;
});
$("shown-scene").addEventListener("change", () => checkSoon(0));
for (const button of document.querySelectorAll(".listen")) {
  button.addEventListener("click", () => listen(sound.place() === undefined));
}
$("save").addEventListener("click", async () => {
  const { error, warning, name } = await change("save");
  if (!error && !warning) notify(`Saved ${name}`);
});
$("drop").addEventListener("click", () => {
  if (confirm(`Drop your changes to ${file.name}?`)) change("drop");
});
$("files").addEventListener("change", () => open($("files").value));
$("edit").addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  $("save").click();
});

export function enter() {
  if (file.name) open(file.name);
  checkSoon(0);
}

export const leave = () => listen(false);
