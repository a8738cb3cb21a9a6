// A voice's notes, picked on a keyboard or from the drums. The server names them.

import { $, make, rebuild } from "./dom.js";
import { onTap } from "./touch.js";

const OCTAVE = 12;
let voice;
let setNotes;
let chosen = 0;
let lowest;

const button = (label, act, more = {}) =>
  onTap(make("button", { type: "button", ...more }, label), act);

function pick(name) {
  setNotes((notes) =>
    notes.length ? notes.with(Math.min(chosen, notes.length - 1), name) : [name],
  );
}

function choose(number) {
  chosen = number;
  show();
}

function show() {
  $("notes").hidden = !voice.notes;
  if (!voice.notes) return;
  rebuild($("lane"), voice.notes, (name, n) =>
    button(name, () => choose(n), { "aria-label": `Note ${n + 1}: ${name}` }),
  );
  const at = Math.min(chosen, voice.notes.length - 1);
  for (const [n, chip] of [...$("lane").children].entries())
    chip.setAttribute("aria-pressed", n === at);
  $("keys").className = voice.drums ? "pads" : "piano";
  $("lower").hidden = $("higher").hidden = Boolean(voice.drums);
  const names = voice.drums ?? voice.keys.slice(lowest, lowest + OCTAVE);
  rebuild($("keys"), names, (name) => button(name, () => pick(name)));
}

export function showNotes(next, set) {
  if (next.name !== voice?.name) [chosen, lowest] = [0, OCTAVE * Math.floor(next.pitch / OCTAVE)];
  [voice, setNotes] = [next, set];
  show();
}

function moveOctave(by) {
  lowest = Math.min(Math.max(lowest + by * OCTAVE, 0), 9 * OCTAVE);
  show();
}

onTap($("lower"), () => moveOctave(-1));
onTap($("higher"), () => moveOctave(1));
onTap($("add-note"), () => {
  chosen = voice.notes.length;
  setNotes((notes) => [...notes, notes.at(-1) ?? voice.pitch]);
});
onTap($("remove-note"), () =>
  setNotes((notes) => (notes[1] ? notes.toSpliced(Math.min(chosen, notes.length - 1), 1) : notes)),
);
