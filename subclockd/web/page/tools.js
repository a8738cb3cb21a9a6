// What the Edit view does with no typing: new pieces, voices and ports, and MIDI files.

import { $, make, rebuild, toast } from "./dom.js";
import { asEdited, change, file, hasDraft, isPlaying, onChange } from "./file.js";
import { job, request } from "./link.js";
import { askName, chooser, option } from "./sheet.js";

const POLL_MS = 400;
const CLIP_LIMIT = 4 * 2 ** 20;
const DRUM_CHANNEL = 9;
const click = (id, act) => $(id).addEventListener("click", act);

function choosePort(output) {
  let isOpen = true;
  const direction = output === null ? "input" : "output";
  const choose = (write) => () => change("port", { output, write });
  chooser(output === null ? "Where does the clock come from?" : `Where does ${output} go?`, () => {
    isOpen = false;
  });
  async function poll(shown) {
    const { plugged = [], problem } = await request("rack");
    if (!isOpen) return;
    const ports = plugged.filter((each) => each.direction === direction);
    if (JSON.stringify([ports, problem]) !== shown) {
      $("options").replaceChildren(
        ...ports.map(({ name, write }) => option(name, "", choose(write))),
        option("A virtual port", problem || "for another program", choose(null)),
      );
    }
    setTimeout(poll, POLL_MS, JSON.stringify([ports, problem]));
  }
  poll();
}

export function showPorts({ input, outputs }) {
  rebuild($("wiring"), [[null, input], ...Object.entries(outputs)], ([output, port]) => {
    const label = make("small", {}, output === null ? "Clock input" : `Output ${output}`);
    const button = make("button", { type: "button" }, label, port ?? "Choose a port");
    button.addEventListener("click", () => choosePort(output));
    return button;
  });
}

async function create(name, title, more) {
  return !(await change(name, { title, ...more })).error;
}

click("new", () => {
  if (hasDraft() && !confirm(`Drop your changes to ${file.name}?`)) return;
  askName("New piece", (title) => create("new", title, { text: null }));
});
click("save-as", () =>
  askName("Save as", (title) => create("save-as", title, { text: $("text").value })),
);
click("add", () => {
  chooser("Add a voice");
  $("options").append(
    option("Synth", "seven steps", () => change("add-voice")),
    option("Drums", "on channel 10", () => change("add-voice", { channel: DRUM_CHANNEL })),
    option("Clip", "upload a MIDI file", () => $("upload").click()),
  );
});
click("play-this", async () => {
  if (hasDraft() && (await change("save")).error) return;
  const { error } = await job("play", { name: file.name });
  toast(error ?? `Playing ${file.name}`, Boolean(error));
});
click("download", async () => {
  const { error, name, content } = await job("download", asEdited());
  if (error) return toast(error, true);
  const bytes = Uint8Array.from(atob(content), (each) => each.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "audio/midi" }));
  make("a", { href, download: name }).click();
});
$("upload").addEventListener("change", () => {
  const [clip] = $("upload").files;
  if (clip.size > CLIP_LIMIT) return toast("That is too big; the limit for a clip is 4 MiB", true);
  const reader = new FileReader();
  reader.onload = () => {
    change("upload", { title: clip.name, content: reader.result.split(",")[1] ?? "" });
    $("upload").value = "";
  };
  reader.readAsDataURL(clip);
});
onChange(() => {
  $("play-this").disabled = isPlaying();
});
