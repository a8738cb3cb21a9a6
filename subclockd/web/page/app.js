// The three views, and what the server says of the daemon.

import * as dock from "./dock.js";
import { $, set } from "./dom.js";
import * as edit from "./edit.js";
import * as file from "./file.js";
import { connect, press } from "./link.js";
import * as play from "./play.js";
import * as rack from "./rack.js";
import { closeSheets } from "./sheet.js";
import * as strip from "./strip.js";
import "./tools.js";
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
  for (const tab of tabs) {
    set(tab, { "aria-current": tab.value === name });
    document.getElementById(tab.value).hidden = tab.value !== name;
  }
  $("views").scrollTop = scrolled[name] ?? 0;
  views[name].enter();
}

/** @type {(news: Server.News) => void} */
function receive({ show, problem, playing }) {
  strip.showCutOff(false);
  if (!current) showView(show ? "play" : "edit");
  file.follow(playing, show?.loads);
  for (const part of [strip, dock, rack, voice]) part.update(show);
  play.update(show, problem);
}

async function cure() {
  if ($("cure").value === "start") await press("start");
  else if ($("cure").value === "ports") showView("edit");
  else await file.changePlaying("master");
}

for (const tab of tabs) onTap(tab, () => showView(tab.value));
onTap($("cure"), onlyOnce(cure));
voice.onLine((line) => {
  showView("edit");
  edit.goToLine(line);
});
addEventListener("popstate", () => history.replaceState(history.state, "", `#${current}`));
if (Object.hasOwn(views, location.hash.slice(1))) showView(location.hash.slice(1));
connect(receive, (why) => strip.showCutOff(true, why));
