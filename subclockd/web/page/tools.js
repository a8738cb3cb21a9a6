// What the Edit view does with no typing: new pieces, voices and ports, and MIDI files.

import { $, make, rebuild } from "./dom.js";
import { asEdited, change, file, hasDraft, mayDropDraft } from "./file.js";
import { job, rackReport } from "./link.js";
import { askName, chooser, option } from "./sheet.js";
import { notify } from "./strip.js";
import { onlyOnce } from "./touch.js";

const POLL_MS = 400;
const CLIP_LIMIT = 4 * 2 ** 20;
const DRUM_CHANNEL = 9;

/** @type {(output: string | null, inUse: string | null) => void} With no output, it is the clock's. */
function choosePort(output, inUse) {
  let isOpen = true;
  const direction = output === null ? "input" : "output";
  /** @type {(write: string | null) => () => void} */
  const choose = (write) => () => change("port", { output, write });
  /** @type {(port: Server.Plugged) => boolean} */
  const isInUse = ({ name, write }) =>
    Boolean(inUse) && (write === inUse || name.toLowerCase().includes(inUse.toLowerCase()));
  chooser(output === null ? "Where does the clock come from?" : `Where does ${output} go?`, () => {
    isOpen = false;
  });
  async function poll(shown = "") {
    const { plugged = [], problem } = await rackReport();
    if (!isOpen) return;
    const ports = plugged.filter((each) => each.direction === direction);
    if (JSON.stringify([ports, problem]) !== shown) {
      $("options").replaceChildren(
        ...ports.map((port) => option(port.name, "", choose(port.write), isInUse(port))),
        option("A virtual port", problem || "for another program", choose(null), !inUse),
      );
    }
    setTimeout(poll, POLL_MS, JSON.stringify([ports, problem]));
  }
  poll();
}

/** @type {(piece: Server.Preview | null) => void} */
export function showPorts(piece) {
  const ports = piece ? [[null, piece.input], ...Object.entries(piece.outputs)] : [];
  rebuild($("wiring"), ports, ([output, port]) => {
    const label = make("small", {}, output === null ? "Clock input" : `Output ${output}`);
    const button = make("button", {}, label, port ?? "Choose a port");
    button.addEventListener("click", () => choosePort(output, port));
    return button;
  });
}

$("new").addEventListener("click", () => {
  if (!mayDropDraft()) return;
  askName("New piece", async (title) => !(await change("new", { title, text: null })).error);
});
$("save-as").addEventListener("click", () => {
  askName("Save as", async (title) => !(await change("save-as", { title })).error);
});
$("add").addEventListener("click", () => {
  chooser("Add a voice");
  $("options").append(
    option("Synth", "on a note of its own", () => change("add-voice")),
    option("Drums", "on channel 10", () => change("add-voice", { channel: DRUM_CHANNEL })),
    option("Clip", "upload a MIDI file", () => $("upload").click()),
  );
});

// Whether it then sounds is for the transport to say, from the daemon's own status.
async function playThisPiece() {
  if (hasDraft() && (await change("save")).error) return;
  const { error } = await job("play", { name: file.name });
  notify(error ?? `Loaded ${file.name}`, Boolean(error));
}
$("play-this").addEventListener("click", onlyOnce(playThisPiece));

async function download() {
  const { error, warning, name, content } = await job("download", asEdited());
  if (error || warning) notify(error ?? warning, true);
  if (error) return;
  const bytes = Uint8Array.from(atob(content), (each) => each.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "audio/midi" }));
  make("a", { href, download: name }).click();
}
$("download").addEventListener("click", onlyOnce(download));

$("upload").addEventListener("change", () => {
  const [clip] = $("upload").files;
  if (clip.size > CLIP_LIMIT) return notify("That is too big; the limit for a clip is 4 MiB", true);
  const reader = new FileReader();
  reader.onload = () => {
    change("upload", { title: clip.name, content: String(reader.result).split(",")[1] ?? "" });
    $("upload").value = "";
  };
  reader.readAsDataURL(clip);
});
