// The console watches a few API routes over one socket, and draws their latest answers once a frame.

import { Live, symbolPath } from "./api.js";
import { byId, h, show } from "./dom.js";
import { words } from "./format.js";
import { learn } from "./owners.js";
import * as auction from "./panels/auction.js";
import * as blotter from "./panels/blotter.js";
import * as book from "./panels/book.js";
import * as composer from "./panels/composer.js";
import * as held from "./panels/held.js";
import * as operator from "./panels/operator.js";
import * as orders from "./panels/orders.js";
import * as report from "./panels/report.js";
import * as rules from "./panels/rules.js";
import * as sessions from "./panels/sessions.js";
import * as symbols from "./panels/symbols.js";
import * as ticket from "./panels/ticket.js";
import * as topbar from "./panels/topbar.js";
import * as trades from "./panels/trades.js";
import { linkTo, place, readAddress, VIEWS } from "./place.js";

// A panel may name routes that are `watched`, `render` their answers, and offer `actions` to the page's buttons.
const views = { book: [book, ticket, operator], auction: [auction], sessions: [sessions], blotter: [blotter, report, held, trades, rules] };
const actions = { go: (_, { to }) => (location.hash = to) };
for (const panel of [topbar, orders, composer, ...Object.values(views).flat()]) Object.assign(actions, panel.actions);

// Answers are kept by path, so a late one for the last symbol is never drawn under the new one.
const answers = new Map();
let paths = {};
let drawing = false;

const live = new Live((frame) => {
  for (const [path, answer] of Object.entries(frame)) answers.set(path, answer);
  if (!drawing) requestAnimationFrame(draw);
  drawing = true;
}, topbar.showLink);

const latest = () => Object.fromEntries(Object.entries(paths).map(([name, path]) => [name, answers.get(path)]));

function watch() {
  paths = {
    status: "/api/status",
    sessions: "/api/sessions",
    symbols: `/api/symbols?limit=${symbols.SHOWN}&search=${encodeURIComponent(byId("search").value.trim())}`,
    ...(place.symbol && { symbol: symbolPath(place.symbol) }),
  };
  for (const panel of views[place.view]) Object.assign(paths, panel.watched?.(place));
  const wanted = Object.values(paths);
  for (const path of answers.keys()) if (!wanted.includes(path)) answers.delete(path);
  live.watch(Object.fromEntries(wanted.map((path) => [path, path])));
}

function draw() {
  drawing = false;
  const data = latest();
  if (data.sessions) learn(data.sessions);
  place.symbol ??= data.symbols?.[0]?.symbol ?? null;
  const tab = (view, index) => h("a", { href: linkTo(view), "aria-current": view === place.view && "page", title: `Key ${index + 1}` }, words(view));
  show(byId("tabs"), VIEWS.map(tab));
  for (const view of VIEWS) byId(`${view}-view`).hidden = view !== place.view;
  document.body.dataset.view = place.view;
  for (const panel of [topbar, symbols, ...views[place.view]]) panel.render(data, place);
  watch();
}

function arrive() {
  readAddress();
  watch();
  draw();
}

document.addEventListener("click", ({ target }) => {
  const { dataset } = target.closest("[data-action]") ?? {};
  if (dataset) actions[dataset.action](latest(), dataset);
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  actions[event.target.dataset.submit]?.(latest(), Object.fromEntries(new FormData(event.target)));
});

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  const links = [...byId("symbols").querySelectorAll("a")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[key];
  if (event.ctrlKey || event.metaKey || event.altKey || byId("dialog").open) return;
  if (step && target.closest("aside")) (links[links.indexOf(target) + step] ?? byId("search")).focus();
  else if (key === "Enter" && target === byId("search")) links[0]?.click();
  else if (target.matches("input, select")) return;
  else if (key === "/") (place.view === "blotter" ? byId("filters").elements.search : byId("search")).focus();
  else if (VIEWS[key - 1]) location.hash = linkTo(VIEWS[key - 1]);
  else return;
  event.preventDefault();
});

byId("search").addEventListener("input", watch);
byId("filters").addEventListener("input", watch);
addEventListener("hashchange", arrive);
arrive();
