// The three views, and what the server says of the daemon.

import { $, write } from "./dom.js";
import * as edit from "./edit.js";
import { connect } from "./link.js";
import * as play from "./play.js";
import * as rack from "./rack.js";

const views = { play, edit, rack };
const tabs = document.querySelectorAll("nav button");
let current;

function show(name) {
  views[current]?.leave?.();
  current = name;
  history.replaceState(null, "", `#${name}`);
  for (const tab of tabs) {
    tab.setAttribute("aria-current", tab.value === name);
    $(tab.value).hidden = tab.value !== name;
  }
  views[name].enter?.();
}

for (const tab of tabs) tab.addEventListener("click", () => show(tab.value));
if (Object.hasOwn(views, location.hash.slice(1))) show(location.hash.slice(1));

connect((news) => {
  $("trouble").hidden = Boolean(news);
  write($("trouble"), news ? "" : "✕ Cut off. Trying again…");
  $("stage").inert = !news?.status;
  if (!news) return;
  if (!current) show(news.status ? "play" : "edit");
  play.update(news.status, news.problem);
  rack.update(news.status);
});
