// The file that is open, and its one draft. The draft is the editor's text: typing, the ring, Learn
// and Add a voice all change that. It is stored in the browser, where every tab shares it.

import { $ } from "./dom.js";
import { job } from "./link.js";
import { notify } from "./strip.js";

const DRAFT = "draft";

/** @typedef {{ name: string | null, text?: string, version?: string, names?: string[] }} Source */
/** @typedef {"save" | "merge" | "new" | "save-as" | "upload" | "add-voice" | "port" | "master" | "learn" | "unmap"} Writing */

/** @type {Source & { playing: string | null }} `text` is what the draft was edited from. */
export const file = { name: null, text: "", version: "", names: [], playing: null };

/** @type {(() => void)[]} */
const listeners = [];
let seen = "";
let isStored = false;
/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/** @type {(listener: () => void) => void} */
export const onChange = (listener) => void listeners.push(listener);
export const draft = () => $("text").value;
export const hasDraft = () => Boolean(file.name) && draft() !== file.text;
export const isPlaying = () => Boolean(file.name) && file.name === file.playing;
export const mayDropDraft = () => !hasDraft() || confirm(`Drop your changes to ${file.name}?`);

/** @type {() => Server.Asked} */
export const asEdited = () => ({
  name: file.name,
  text: draft(),
  version: file.version,
  scene: $("shown-scene").value,
});

/**
 * Jobs that change the draft run one at a time, each on the text that the one before has left.
 * @type {<T>(work: () => Promise<T>) => Promise<T>}
 */
export function inTurn(work) {
  const result = queue.then(work);
  queue = result.catch(reportError);
  return result;
}

function storeDraft() {
  const { name, text, version } = file;
  try {
    const kept = JSON.stringify({ name, text, version, draft: draft() });
    if (hasDraft()) localStorage.setItem(DRAFT, kept);
    else if (isStored) localStorage.removeItem(DRAFT);
    isStored = hasDraft();
  } catch {} // Some browsers refuse storage. The page then asks before it is left.
}

function takeStoredDraft() {
  try {
    const kept = JSON.parse(localStorage.getItem(DRAFT));
    if (kept) adopt(kept, kept.draft);
    return Boolean(kept);
  } catch {
    return false;
  }
}

export function announce() {
  storeDraft();
  document.body.classList.toggle("unsaved", hasDraft());
  for (const listener of listeners) listener();
}

/** @type {(text: string) => void} */
export function setDraft(text) {
  if (draft() === text) return;
  $("text").value = text;
  announce();
}

/** @type {(source: Source, shown?: string) => void} */
export function adopt({ name, text = "", version = "", names = file.names }, shown = text) {
  names = [...new Set([...names, name])].filter(Boolean);
  Object.assign(file, { name, text, version, names });
  if (draft() !== shown) $("text").value = shown;
  $("conflict").hidden = true;
  announce();
}

/** @type {(name?: string) => Promise<void>} */
export function open(name) {
  const before = draft();
  return inTurn(async () => {
    let found = await job("open", { name });
    if (found.error && name) {
      notify(found.error, true);
      if (found.names) found = await job("open");
    }
    if (!found.error && (draft() === before || !hasDraft())) adopt(found);
  });
}

/**
 * The open file is the piece that is playing, as it is on the disk, unless there is a draft.
 * @type {(playing: string | null, loads?: number) => void}
 */
export function follow(playing, loads) {
  const [isFirst, now] = [!seen, JSON.stringify([playing, loads])];
  if (now === seen) return;
  const isOther = playing !== file.playing;
  [seen, file.playing] = [now, playing];
  if (isFirst && takeStoredDraft()) {
    job("open").then(({ names }) => adopt({ ...file, names }, draft()));
  }
  if (!hasDraft()) open((isOther && playing) || file.name);
  announce();
}

// Opens the piece that is playing, and says whether it is open.
export async function openPlaying() {
  if (!file.playing) notify("The piece that is playing is outside the page's folder.", true);
  else if (!isPlaying() && mayDropDraft()) await open(file.playing);
  return isPlaying();
}

/** @type {(name: Writing) => Promise<unknown>} */
export const changePlaying = async (name) =>
  (await openPlaying()) && change(name, { is_unsaved: false });

/**
 * Makes a change to the draft. If nothing else in the draft is unsaved, it is saved at once.
 * @type {(name: Writing, body?: Server.Asked) => Promise<Server.Written & Partial<Server.Refusal>>}
 */
export const change = (name, body = {}) =>
  inTurn(async () => {
    const [typed, isSave] = [draft(), ["save", "merge", "save-as"].includes(name)];
    const text = hasDraft() || isSave ? typed : null;
    const asked = { ...asEdited(), text, is_unsaved: hasDraft() && !isSave, ...body };
    const done = await job(name, asked);
    if (done.error || done.warning) notify(done.error ?? done.warning, true);
    const hasTypedSince = draft() !== typed;
    if (done.error) $("conflict").hidden = !done.version;
    else if (done.name !== file.name && !["new", "save-as"].includes(name)) announce();
    else if (hasTypedSince && done.text === typed) adopt(done, draft());
    else if (hasTypedSince && done.is_unsaved) notify("You typed meanwhile; try again.", true);
    else if (done.is_unsaved) setDraft(done.text);
    else if (!hasTypedSince) adopt(done);
    return done;
  });

addEventListener("storage", ({ key }) => {
  if (key !== DRAFT || takeStoredDraft() || !isStored) return;
  isStored = false; // Another tab has saved the draft, or dropped it.
  open(file.name);
});
addEventListener("beforeunload", (event) => hasDraft() && !isStored && event.preventDefault());
