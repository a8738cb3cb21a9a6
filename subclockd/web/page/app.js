// The three views, and what the server says of the daemon.

import * as dock from "./dock.js";
import { $, set } from "./dom.js";
import * as edit from "./edit.js";
import { change, folder, follow } from "./file.js";
import { goToLine } from "./findings.js";
import { connect, press } from "./link.js";
import * as play from "./play.js";
import * as rack from "./rack.js";
import { onLine } from "./rows.js";
import { closeSheets } from "./sheet.js";
import * as strip from "./strip.js";
import { onlyOnce, onTap } from "./touch.js";
import * as voice from "./voice.js";

/** @type {Record<string, { enter: () => void, leave: () => void }>} */
const views = { play, edit, rack };
const tabs = $("tabs").querySelectorAll("button");
/** @type {Record<string, number>} */
const scrolled = {};
let current = "";

/** @type {(name: string) => void} */
function showView(name) {
  closeSheets();
  views[current]?.leave();
  scrolled[current] = $("views").scrollTop;
  current = name;
  history.replaceState(history.state, "", `#${name}`);
  for (const tab of tabs) set(tab, { "aria-current": tab.value === name });
  for (const view of $("views").children) view.toggleAttribute("hidden", view.id !== name);
  $("views").scrollTop = scrolled[name] ?? 0;
  views[name].enter();
}

/** @type {(news: Server.News) => void} */
function receive(news) {
  if (!current) showView(news.show ? "play" : "edit");
  follow(news);
  for (const part of [strip, dock, rack, voice, play]) part.update(news.show);
  play.sayWhyNot(news.problem);
}

async function cure() {
  if ($("cure").value === "start") await press("Start", "start");
  else if ($("cure").value === "ports") showView("edit");
  else if (folder.playing) await change("master", { name: folder.playing });
  else strip.notify("The piece that is playing is outside the page's folder.", true);
}

for (const tab of tabs) onTap(tab, () => showView(tab.value));
onTap($("cure"), onlyOnce(cure));
onLine((line) => {
  showView("edit");
  goToLine(line);
});
addEventListener("popstate", () => history.replaceState(history.state, "", `#${current}`));
if (Object.hasOwn(views, location.hash.slice(1))) showView(location.hash.slice(1));
connect(receive, strip.showCutOff);
