// The Rack view: ports, messages and Learn.

import { $, make, rebuild, write } from "./dom.js";
import { change, file, onChange } from "./file.js";
import { look, rackReport } from "./link.js";
import { notify } from "./strip.js";
import { choosePort } from "./tools.js";
import { onlyOnce } from "./touch.js";

const POLL_MS = 200;
const DRUMS = 0x99; // This is a note on channel 10.

let visit = { isOpen: false, since: 0, background: new Set() };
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
    [port, bytes[0], source?.[0] === "cc" && bytes[1]].join();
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
  if (!last) return;
  const device = report.plugged.find(
    (each) => each.direction === "input" && each.name === last.port,
  );
  learnt = { ...last, write: device?.write };
  showLearnt();
}

/** @type {(own: typeof visit) => Promise<void>} */
async function poll(own) {
  const report = await rackReport();
  if (own !== visit || !own.isOpen) return;
  if (report?.messages) showReport(report);
  setTimeout(poll, POLL_MS, own);
}

/** @type {(job: "learn" | "unmap" | "controller", asked: Server.Asked, words: string) => Promise<boolean>} */
async function changeMappings(job, asked, words) {
  const { error, warning, name, is_unsaved } = await change(job, asked);
  if (!error && !warning) notify(`${words} ${name}${is_unsaved ? "; tap Save in Edit" : ""}`);
  await offerJobs();
  return !error;
}

const remove = onlyOnce((/** @type {Server.Asked} */ asked) =>
  changeMappings("unmap", asked, "Removed from"),
);

/** @type {(row: Server.MappingRow) => Node} */
function mappingRow({ name, number, control, channel, input, does }) {
  const [from, asked] = [
    `${control}${channel ? `, channel ${channel}` : ""}`,
    { name, number, title: does },
  ];
  const hears = make("button", { "aria-label": `Controller of ${from}` }, input ?? "Virtual port");
  hears.onclick = () =>
    choosePort("input", `Which controller sends ${from}?`, input, (write) =>
      changeMappings("controller", { ...asked, write }, "Changed in"),
    );
  const button = make("button", { "aria-label": `Remove ${from}` }, "Remove");
  button.onclick = () => remove(asked);
  return make("li", {}, make("span", {}, does, make("small", {}, from)), hears, button);
}

async function offerJobs() {
  if (!visit.isOpen || !file.name) return;
  const { choices = [], mappings = [], error } = await look("choices", { name: file.name });
  write($("learn-heading"), `Learn, for ${file.name}`);
  rebuild($("mappings"), mappings, mappingRow);
  $("mapped").hidden = !mappings.length;
  const headings = [...new Set(choices.map(([heading]) => heading))];
  const groups = headings.map((each) => choices.filter(([heading]) => heading === each));
  rebuild($("job"), [error ?? "Choose what it does", ...groups], (group) => {
    if (typeof group === "string") return new Option(group, "");
    const options = group.map(([, words, ...entry]) => new Option(words, JSON.stringify(entry)));
    return make("optgroup", { label: group[0][0] }, ...options);
  });
  showLearnt();
}

function forget() {
  [learnt, visit.since, $("job").value] = [undefined, performance.now(), ""];
  showLearnt();
}

async function learn() {
  if (!learnt) return;
  const [{ control, port, write, bytes }, [key, value]] = [learnt, JSON.parse($("job").value)];
  const asked = {
    mapping: { ...control?.mapping, [key]: value },
    port,
    write,
    channel: bytes[0] % 16,
  };
  if (await changeMappings("learn", asked, "Added to")) forget();
}

$("job").addEventListener("change", showLearnt);
$("learn").addEventListener("click", onlyOnce(learn));
onChange(offerJobs);

/** @type {(show: Server.Show | null) => void} */
export function update(show) {
  isRolling = Boolean(show?.is_rolling);
}

export function enter() {
  visit = { isOpen: true, since: 0, background: new Set() };
  forget();
  offerJobs();
  poll(visit);
}

export function leave() {
  visit.isOpen = false;
}
