// A voice's notes or degrees, picked on a keyboard or from a list. The server names them.

import { $, make, rebuild, set, write } from "./dom.js";
import { onTap } from "./touch.js";

/** @type {Server.Tune | null} */
let tune;
/** @type {(touch: Server.Touch) => void} */
let send;
let chosen = { entry: 0, note: 0 };
/** @type {number | undefined} With none, the keyboard shows the chosen note. */
let page;

/** @type {(label: string, act: () => void, name?: string) => Node} */
const button = (label, act, name = label) =>
  onTap(make("button", { "aria-label": name }, label), act);

function place() {
  const chords = tune?.chords ?? [[]];
  const entry = Math.min(chosen.entry, chords.length - 1);
  return { entry, note: Math.min(chosen.note, chords[entry].length - 1) };
}

// The last entry is not named, as an Add that is still on its way may change which that is.
const target = () => (chosen.entry === Infinity ? { entry: null } : place());

/** @type {(entry: number, note: number) => void} */
export function choose(entry, note) {
  [chosen, page] = [{ entry, note }, undefined];
  show();
}

function show() {
  $("notes").hidden = !tune;
  if (!tune) return;
  write($("notes-heading"), tune.heading);
  write($("notes-order"), tune.order);
  rebuild($("lane"), tune.chords, (chord, entry) => {
    const chips = chord.map(({ label }, note) =>
      button(label, () => choose(entry, note), `Note ${entry + 1}: ${label}`),
    );
    return make("span", { class: chord[1] ? "chord" : "" }, ...chips);
  });
  const { entry, note } = place();
  $("lane").querySelector("[aria-pressed]")?.removeAttribute("aria-pressed");
  set($("lane").children[entry].children[note], { "aria-pressed": true });
  const { choices, per_page, chords } = tune;
  const own = choices.findIndex(({ value }) => value === chords[entry][note].value);
  const lastPage = Math.ceil(choices.length / per_page) - 1;
  page = Math.min(Math.max(page ?? Math.floor(own / per_page), 0), lastPage);
  $("keys").className = tune.is_piano ? "piano" : "pads";
  $("lower").hidden = $("higher").hidden = !lastPage;
  rebuild($("keys"), choices.slice(page * per_page, (page + 1) * per_page), ({ label, value }) =>
    button(label, () => send({ key: "tune", ...target(), value })),
  );
}

/** @type {(next: Server.Tune | null) => void} */
export function showTune(next) {
  tune = next;
  show();
}

/** @type {(onTouch: typeof send) => void} */
export function listen(onTouch) {
  send = onTouch;
}

for (const arrow of [$("lower"), $("higher")]) {
  onTap(arrow, () => {
    page = (page ?? 0) + Number(arrow.value);
    show();
  });
}
onTap($("add-note"), () => {
  chosen = { entry: Infinity, note: 0 };
  send({ key: "tune", by: 1 });
});
onTap($("remove-note"), () => send({ key: "tune", ...target(), by: -1 }));
