import { request, send } from "../api.js";
import { ask } from "../dialog.js";
import { byId, h, show } from "../dom.js";
import { hasLongDay, secondsOf, timeOf, words } from "../format.js";
import { moveTo } from "../place.js";

const SPEEDS = [1, 2, 5, 10, 60, 600];
const LEAD_S = 10;
// The API has one name for the whole morning. The long day's parts are told apart by what comes next.
const SESSIONS_BEFORE = { "Early Trading Session": "Queueing", "Pre-Market Session": "Early trading" };
let chosenSpeed = 1;

function sessionName(status) {
  if (!hasLongDay(status)) return words(status.session);
  return SESSIONS_BEFORE[status.next_event?.name] ?? (status.session === "pre_opening" ? "Pre-market" : words(status.session));
}

function showBreaker({ circuit_breaker: breaker }, now) {
  const halting = breaker && now < secondsOf(breaker.until);
  byId("breaker").hidden = !halting;
  if (!halting) return;
  const length = breaker.level === 3 ? "for the rest of the day" : `until ${breaker.until.slice(0, 8)}`;
  show(byId("breaker"), `Level ${breaker.level} circuit breaker: the market is halted ${length}.`);
}

export function render({ status }) {
  if (!status) return;
  const now = secondsOf(status.time);
  const next = status.next_event;
  const wall = status.clock === "wall";
  show(
    byId("clock"),
    h("span", null, status.date),
    h("time", null, status.time.slice(0, 8)),
    h("span", { class: "badge" }, sessionName(status)),
    wall && h("span", { class: "badge", title: "Market time is Eastern time now, so it cannot jump, pause or change its speed" }, "Wall clock"),
    !status.speed && h("span", { class: "badge warn" }, "Paused"),
    next && h("span", { class: "muted" }, `${next.name} in ${timeOf(Math.ceil(secondsOf(next.time) - now))}`),
  );
  chosenSpeed = status.speed || chosenSpeed;
  const speeds = [...new Set([...SPEEDS, chosenSpeed])].sort((a, b) => a - b);
  show(byId("speed"), speeds.map((speed) => h("option", { value: speed }, `${speed}×`)));
  if (document.activeElement !== byId("speed")) byId("speed").value = chosenSpeed;
  byId("pause").disabled = byId("speed").disabled = wall;
  show(byId("pause"), status.speed ? "Pause" : "Run");
  for (const bell of ["open", "close"]) byId(`to-${bell}`).disabled = wall || now >= secondsOf(status[bell]) - LEAD_S;
  showBreaker(status, now);
  Object.assign(byId("problem"), { hidden: !status.problem, textContent: `The market has stopped: ${status.problem}` });
}

export function showLink(link) {
  show(byId("link"), link === "live" ? "● Live" : "○ Stale");
  byId("link").className = link === "live" ? "good" : "bad";
  byId("stale").hidden = link !== "stale";
  byId("token").hidden = link !== "token";
  document.body.classList.toggle("stale", link !== "live");
}

export const actions = {
  pause: ({ status }) => send("/api/clock", { speed: status.speed ? 0 : chosenSpeed }),
  jump({ status }, { to }) {
    const body = { to: timeOf(secondsOf(status[to]) - LEAD_S) };
    if (to === "open") return send("/api/clock", body);
    const about = `The clock goes to ${body.to}, ten seconds before every symbol closes. It never goes back, but for a reset.`;
    ask({ title: "Jump to the close?", about, verb: "Jump", grave: true }, async () => `It is ${(await request("/api/clock", body)).time.slice(0, 8)}.`);
  },
  reset({ status }) {
    const clock = status?.clock === "wall" ? "stays the wall's" : "goes back to the start";
    const about = `Every client is logged out. All orders, trades, sessions, held requests and added symbols and rules are dropped, and the clock ${clock}.`;
    ask({ title: "Reset the exchange?", about, verb: "Reset", grave: true }, async () => {
      await request("/api/reset");
      byId("filters").reset();
      moveTo({ symbol: null, session: null });
      return "The exchange has started over.";
    });
  },
  token: (_, { token }) => sessionStorage.setItem("token", token),
  theme() {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const root = document.documentElement.dataset;
    root.theme = (root.theme ?? system) === "dark" ? "light" : "dark";
    localStorage.setItem("theme", root.theme);
  },
};

if (localStorage.getItem("theme")) document.documentElement.dataset.theme = localStorage.getItem("theme");
byId("speed").addEventListener("change", ({ target }) => send("/api/clock", { speed: Number(target.value) }));
