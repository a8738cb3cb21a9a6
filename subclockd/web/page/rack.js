// The Rack view: ports, messages and Learn.

import { $, make, rebuild, toast, write } from "./dom.js";
import { job, request } from "./link.js";

const POLL_MS = 200;
const DRUMS = 0x99; // a note on channel 10
const SOURCES = { cc: "CC", note: "Note", program: "Program" };
let ports = [];
let visit; // an object for as long as the view is open
let learnt;
let isRolling = false;

function list(id, rows, otherwise) {
  rebuild($(id), rows.length ? rows : [["", otherwise, ""]], ([main, detail, mark]) =>
    make(
      "li",
      { class: mark.startsWith("✕") ? "bad" : "" },
      make("span", {}, main, make("small", {}, detail)),
      make("b", {}, mark),
    ),
  );
}

// A running sequencer is known by its drums, and by what it was sending before Learn began.
function byHand({ messages, clocks }, { since, background }) {
  const stream = ({ port, bytes, source }) =>
    [port, bytes[0], source[0] === "cc" && bytes[1]].join();
  const isNew = ({ age }) => 1000 * age < performance.now() - since;
  const mappable = messages.filter(({ source }) => source);
  const fromMaster = (each) => isRolling && clocks.includes(each.port);
  for (const each of mappable) {
    if (fromMaster(each) && (each.bytes[0] === DRUMS || (!isNew(each) && each.age < 4)))
      background.add(stream(each));
  }
  return mappable.find(
    (each) => isNew(each) && !(fromMaster(each) && background.has(stream(each))),
  );
}

function show(report, visit) {
  const { devices, clocks, messages, problem } = report;
  const clock = (direction, name) => direction === "input" && clocks.includes(name) && "♩ clock";
  const own = ports.map(({ direction, name, device, port, connected }) => [
    device ?? port ?? "Virtual port",
    `${direction}: ${name}`,
    connected ? clock(direction, device ?? name) || "✓ ready" : "✕ missing",
  ]);
  const others = devices.map(({ direction, name, write }) => [
    name,
    `${direction}; in the file, write ${JSON.stringify(write)}`,
    clock(direction, name) || "",
  ]);
  list("ports", own, "Nothing is playing.");
  list("devices", others, problem || "Nothing else.");
  list(
    "messages",
    messages.map(({ words, port }) => [words, port, ""]),
    "None yet.",
  );
  const last = byHand(report, visit);
  // It stays as it is once a job is being chosen, whatever the drum machine sends.
  if (!last || (learnt && (document.activeElement === $("job") || $("job").value))) return;
  const device = devices.find((each) => each.direction === "input" && each.name === last.port);
  const used = ports.find((each) => each.direction === "input" && each.device === last.port);
  learnt = { ...last, write: device?.write ?? used?.port };
  write($("learnt"), `${SOURCES[last.source[0]]} ${last.source[1]}, from ${last.port}`);
  $("learn").disabled = !$("job").value;
}

async function poll(own) {
  const report = await request("rack");
  if (own !== visit) return;
  if (!report.error) show(report, own);
  setTimeout(poll, POLL_MS, own);
}

function mappingRow({ name, number, control, input, channel, does }) {
  const from = [control, channel && `channel ${channel}`, input].filter(Boolean).join(", ");
  const remove = make("button", { type: "button", "aria-label": `Remove ${from}` }, "Remove");
  remove.addEventListener("click", async () => {
    remove.disabled = true;
    finish(await job("unmap", { name, number, title: does }), "Removed from");
  });
  return make("li", {}, make("span", {}, does, make("small", {}, from)), remove);
}

function finish({ error, warning, name }, done) {
  toast(error ?? warning ?? `${done} ${name}`, Boolean(error ?? warning));
  offerJobs();
}

async function offerJobs() {
  const { choices = [], mappings = [], error } = await job("choices");
  $("mappings").replaceChildren(...mappings.map(mappingRow));
  $("mappings").parentNode.hidden = !mappings.length;
  const groups = new Map();
  for (const [label, key, value] of choices) {
    if (!groups.has(label)) groups.set(label, make("optgroup", { label }));
    groups.get(label).append(new Option(value, JSON.stringify([key, value])));
  }
  $("job").replaceChildren(new Option(error ?? "Choose what it does", ""), ...groups.values());
}

function forget() {
  learnt = undefined;
  visit.since = performance.now();
  $("job").value = "";
  $("learn").disabled = true;
  write($("learnt"), "Move a knob, or hit a pad.");
}

$("job").addEventListener("change", () => {
  $("learn").disabled = !(learnt && $("job").value);
});
$("learn").addEventListener("click", async () => {
  const { source, port, write, bytes } = learnt;
  const mapping = Object.fromEntries([source, JSON.parse($("job").value)]);
  const saved = await job("learn", { mapping, port, write, channel: bytes[0] % 16 });
  finish(saved, "Added to");
  if (visit) forget();
});

export function update(status) {
  ports = status?.ports ?? [];
  isRolling = status?.state === "playing";
}

export function enter() {
  visit = { background: new Set() };
  forget();
  offerJobs();
  poll(visit);
}

export function leave() {
  visit = undefined;
}
