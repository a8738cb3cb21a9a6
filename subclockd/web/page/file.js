// The file that is open: its text on the disk, the draft, and what fingers have changed.

import { $, toast } from "./dom.js";
import { job } from "./link.js";

const DRAFT = "draft";
export const file = { name: null, text: "", version: "", names: [], tweaks: {}, playing: null };
const listeners = [];
let seen;
let isOpen = false;
let writing = Promise.resolve();

export const onChange = (listener) => listeners.push(listener);
export const hasDraft = () => Boolean(file.name) && $("text").value !== file.text;
export const isPlaying = () => Boolean(file.name) && file.name === file.playing;

export function announce() {
  for (const listener of listeners) listener();
}

export const asEdited = () => ({
  name: file.name,
  text: $("text").value,
  version: file.version,
  scene: $("shown-scene").value,
  tweaks: file.tweaks,
});

// Some browsers refuse storage. The draft then lasts as long as the page.
function stored(use) {
  try {
    return use(localStorage);
  } catch {}
}

export function storeDraft() {
  const { name, text, version } = file;
  const kept = JSON.stringify({ name, text, version, draft: $("text").value });
  stored((storage) => (hasDraft() ? storage.setItem(DRAFT, kept) : storage.removeItem(DRAFT)));
}

function adopt({ name, text = "", version = "", names = file.names }, shown = text) {
  if (name !== file.name) file.tweaks = {};
  Object.assign(file, {
    name,
    text,
    version,
    names: [...new Set([...names, name])].filter(Boolean),
  });
  if ($("text").value !== shown) $("text").value = shown;
  $("conflict").hidden = true;
  storeDraft();
  announce();
}

export async function open(name) {
  const before = $("text").value;
  let found = await job("open", { name });
  if (found.error && name) {
    toast(found.error, true);
    if (found.names) found = await job("open");
  }
  if (!found.error && $("text").value === before) adopt(found);
  return found;
}

// Edit shows the piece that is playing, as it is on the disk, unless it holds a draft.
export function follow(playing, status) {
  const now = JSON.stringify([playing, status?.loads]);
  if (now === seen) return;
  const isOther = playing !== file.playing;
  [seen, file.playing] = [now, playing];
  if (!isOpen) {
    isOpen = true;
    const kept = stored((storage) => JSON.parse(storage.getItem(DRAFT)));
    if (kept) adopt(kept, kept.draft);
    if (kept) job("open").then(({ names }) => adopt({ ...file, names }, $("text").value));
  }
  if (!hasDraft()) open((isOther && playing) || file.name);
  announce();
}

// One at a time, each on the text that the one before has left. A draft is saved with the change.
export function change(name, body = {}) {
  writing = writing.then(async () => {
    const asked = {
      ...asEdited(),
      ...(hasDraft() || name === "save" ? {} : { text: null }),
      ...body,
    };
    const typed = $("text").value;
    const done = await job(name, asked);
    if (done.error || done.warning) toast(done.error ?? done.warning, true);
    const isOwn = done.name === file.name;
    const leavesDraft = $("text").value !== typed || (hasDraft() && asked.text === null);
    if (done.error) $("conflict").hidden = !done.version;
    else if (isOwn && leavesDraft && asked.text === null) announce();
    else if (isOwn || body.title) adopt(done, isOwn && leavesDraft ? $("text").value : done.text);
    else announce();
    return done;
  });
  return writing;
}
