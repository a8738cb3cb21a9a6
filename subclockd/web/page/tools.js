// What the Edit view does with no typing: new pieces, voices and ports, and MIDI files.

import { $, make, rebuild } from "./dom.js";
import { change, file, inTurn, open } from "./file.js";
import { look, rackReport } from "./link.js";
import { askName, chooser, option } from "./sheet.js";
import { notify } from "./strip.js";
import { onlyOnce } from "./touch.js";

const POLL_MS = 400;
const CLIP_LIMIT = 4 * 2 ** 20;
const DRUM_CHANNEL = 9;

/** @type {(direction: string, heading: string, inUse: string | null, choose: (write: string | null) => void) => void} */
export function choosePort(direction, heading, inUse, choose) {
  let isOpen = true;
  chooser(heading, () => {
    isOpen = false;
  });
  async function poll(shown = "") {
    const { plugged = [], problem = "" } = (await rackReport()) ?? {};
    if (!isOpen) return;
    const ports = plugged.filter((each) => each.direction === direction);
    const own =
      ports.find(({ write }) => write === inUse) ??
      ports.find(({ name }) => inUse && name.toLowerCase().includes(inUse.toLowerCase()));
    if (JSON.stringify([ports, problem]) !== shown) {
      $("options").replaceChildren(
        ...ports.map((port) => option(port.name, "", () => choose(port.write), port === own)),
        option("A virtual port", problem || "for another program", () => choose(null), !inUse),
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
    const label = make("small", {}, output ? `Output ${output}` : "Clock input");
    const heading = output ? `Where does ${output} go?` : "Where does the clock come from?";
    const button = make("button", {}, label, port ?? "Choose a port");
    button.onclick = () =>
      choosePort(output ? "output" : "input", heading, port, (write) =>
        change("port", { output, write }),
      );
    return button;
  });
}

for (const job of /** @type {const} */ (["new", "save-as"])) {
  $(job).onclick = () =>
    askName($(job).textContent, async (title) => {
      const { error, name } = await change(job, { title });
      if (!error) await open(name);
      return !error;
    });
}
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
  if (!(await change("play")).error) notify(`Loaded ${file.name}`);
}
$("play-this").addEventListener("click", onlyOnce(playThisPiece));

async function download() {
  const asked = { name: file.name, scene: $("shown-scene").value };
  const { error, warning, name, content } = await inTurn(() => look("download", asked));
  if (error || warning) notify(`${error ?? warning}`, true);
  if (error) return;
  const bytes = Uint8Array.from(atob(content), (each) => each.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "audio/midi" }));
  make("a", { href, download: name }).click();
}
$("download").addEventListener("click", onlyOnce(download));

$("upload").addEventListener("change", () => {
  const [clip] = $("upload").files ?? [];
  if (clip.size > CLIP_LIMIT) return notify("That is too big; the limit for a clip is 4 MiB", true);
  const reader = new FileReader();
  reader.onload = () => {
    change("upload", { title: clip.name, content: String(reader.result).split(",")[1] ?? "" });
    $("upload").value = "";
  };
  reader.readAsDataURL(clip);
});
