// The Rack view: ports, messages and Learn.

import { $, make, rebuild, write } from "./dom.js";
import { asEdited, change, file, hasDraft, onChange } from "./file.js";
import { job, rackReport } from "./link.js";
import { notify } from "./strip.js";
import { onlyOnce } from "./touch.js";

const POLL_MS = 200;
const DRUMS = 0x99; // This is a note on channel 10.

/** @type {{ since: number, background: Set<string> } | undefined} It lasts while Rack is open. */
let visit;
/** @type {Server.Heard & { write?: string } | undefined} */
let learnt;
let isRolling = false;

/** @type {(node: Element, rows: Server.PortRow[], otherwise: string) => void} */
function list(node, rows, otherwise) {
  rebuild(node, rows.length ? rows : [{ name: "", detail: otherwise, mark: "" }], (row) =>
    make(
      "li",
      { class: row.mark.startsWith("✕") ? "bad" : "" },
      make("span", {}, row.name, make("small", {}, row.detail)),
      make("b", {}, row.mark),
    ),
  );
}

/**
 * A running sequencer is known by its drums, and by what it was sending before Learn began.
 * @type {(report: Server.RackReport) => Server.Heard | undefined}
 */
function latestByHand({ messages, clocks }) {
  /** @type {(each: Server.Heard) => string} */
  const stream = ({ port, bytes, source }) =>
    [port, bytes[0], source[0] === "cc" && bytes[1]].join();
  /** @type {(each: Server.Heard) => boolean} */
  const isNew = ({ age }) => 1000 * age < performance.now() - visit.since;
  const mappable = messages.filter(({ control }) => control);
  const fromMaster = mappable.filter(({ port }) => isRolling && clocks.includes(port));
  for (const each of fromMaster) {
    if (each.bytes[0] === DRUMS || (!isNew(each) && each.age < 4))
      visit.background.add(stream(each));
  }
  return mappable.find(
    (each) => isNew(each) && !(fromMaster.includes(each) && visit.background.has(stream(each))),
  );
}

function showLearnt() {
  const { words, refusal } = learnt?.control ?? {};
  write(
    $("learnt"),
    learnt ? refusal || `${words}, from ${learnt.port}` : "Move a knob, or hit a pad.",
  );
  $("learn").disabled = !learnt || Boolean(refusal) || !$("job").value;
}

/** @type {(report: Server.RackReport) => void} */
function showReport(report) {
  list($("ports"), report.own_rows, "Nothing is playing.");
  list($("devices"), report.other_rows, report.problem || "Nothing else.");
  const messages = report.messages.map(({ words, port }) => ({
    name: words,
    detail: port,
    mark: "",
  }));
  list($("messages"), messages, "None yet.");
  const last = latestByHand(report);
  // It stays as it is once a job is being chosen, whatever the drum machine sends.
  const isChoosing = document.activeElement === $("job") || $("job").value;
  if (!last || (learnt && !learnt.control.refusal && isChoosing)) return;
  const device = report.plugged.find(
    (each) => each.direction === "input" && each.name === last.port,
  );
  learnt = { ...last, write: device?.write };
  showLearnt();
}

/** @type {(own: typeof visit) => Promise<void>} */
async function poll(own) {
  const report = await rackReport();
  if (own !== visit) return;
  if (!report.error) showReport(report);
  setTimeout(poll, POLL_MS, own);
}

/** @type {(done: Server.Written & Partial<Server.Refusal>, words: string) => Promise<void>} */
async function finish({ error, warning, name, is_unsaved }, words) {
  if (!error && !warning) notify(`${words} ${name}${is_unsaved ? "; tap Save in Edit" : ""}`);
  await offerJobs();
}

const remove = onlyOnce(async (/** @type {Server.MappingRow} */ { name, number, does }) => {
  const elsewhere =
    name === file.name ? {} : { name, text: /** @type {null} */ (null), is_unsaved: false };
  await finish(await change("unmap", { number, title: does, ...elsewhere }), "Removed from");
});

/** @type {(row: Server.MappingRow) => Node} */
function mappingRow(row) {
  const { control, channel, input, does } = row;
  const from = [control, channel && `channel ${channel}`, input].filter(Boolean).join(", ");
  const button = make("button", { "aria-label": `Remove ${from}` }, "Remove");
  button.addEventListener("click", () => remove(row));
  return make("li", {}, make("span", {}, does, make("small", {}, from)), button);
}

async function offerJobs() {
  if (!visit || !file.name) return;
  const asked = hasDraft() ? asEdited() : { name: file.name };
  const { choices = [], mappings = [], error } = await job("choices", asked);
  write($("learn-heading"), `Learn, for ${asked.name}`);
  rebuild($("mappings"), mappings, mappingRow);
  $("mapped").hidden = !mappings.length;
  const headings = [...new Set(choices.map(([heading]) => heading))];
  const groups = headings.map((each) => choices.filter(([heading]) => heading === each));
  rebuild($("job"), [error ?? "Choose what it does", ...groups], (group) => {
    if (typeof group === "string") return new Option(group, "");
    const options = group.map(([, key, value]) => new Option(value, JSON.stringify([key, value])));
    return make("optgroup", { label: group[0][0] }, ...options);
  });
  showLearnt();
}

function forget() {
  learnt = undefined;
  if (visit) visit.since = performance.now();
  $("job").value = "";
  showLearnt();
}

async function learn() {
  const { control, port, write, bytes } = learnt;
  const [key, value] = JSON.parse($("job").value);
  const mapping = { ...control.mapping, [key]: value };
  const done = await change("learn", { mapping, port, write, channel: bytes[0] % 16 });
  if (!done.error) forget();
  await finish(done, "Added to");
}

$("job").addEventListener("change", showLearnt);
$("learn").addEventListener("click", onlyOnce(learn));
onChange(offerJobs);

/** @type {(show: Server.Show | null) => void} */
export function update(show) {
  isRolling = Boolean(show?.is_rolling);
}

export function enter() {
  visit = { since: 0, background: new Set() };
  forget();
  offerJobs();
  poll(visit);
}

export function leave() {
  visit = undefined;
}
