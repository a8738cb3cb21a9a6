// The three views, and what the server says of the daemon.

import * as dock from "./dock.js";
import { $ } from "./dom.js";
import * as edit from "./edit.js";
import * as file from "./file.js";
import { connect } from "./link.js";
import * as play from "./play.js";
import * as rack from "./rack.js";
import { closeSheets } from "./sheet.js";
import "./tools.js";
import { onTap } from "./touch.js";
import * as voice from "./voice.js";

const views = { play, edit, rack };
const tabs = document.querySelectorAll("nav button");
const scrolled = {};
let current;

function show(name) {
  closeSheets();
  views[current]?.leave?.();
  scrolled[current] = $("views").scrollTop;
  current = name;
  history.replaceState(null, "", `#${name}`);
  for (const tab of tabs) {
    tab.setAttribute("aria-current", tab.value === name);
    $(tab.value).hidden = tab.value !== name;
  }
  $("views").scrollTop = scrolled[name] ?? 0;
  views[name].enter?.();
}

function hear({ status, problem, playing }) {
  dock.showCutOff(false);
  if (!current) show(status ? "play" : "edit");
  file.follow(playing, status);
  dock.update(status);
  play.update(status, problem);
  rack.update(status);
  voice.update(status);
}

for (const tab of tabs) onTap(tab, () => show(tab.value));
if (Object.hasOwn(views, location.hash.slice(1))) show(location.hash.slice(1));
connect(hear, (why) => dock.showCutOff(true, why));
