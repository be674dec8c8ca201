import { request, send, toast } from "../api.js";
import { ask, number } from "../dialog.js";
import { button, byId, h, listed, show, table } from "../dom.js";
import { count, words } from "../format.js";
import { ordersTable } from "./orders.js";
import { link, moveTo, place } from "../place.js";

const FAULTS = {
  "Drop connection": { kind: "disconnect" },
  "Log out": { kind: "logout" },
  "Silent 30 s": { kind: "silence", seconds: 30 },
  "Delay next": { kind: "delay", seconds: 2, count: 1 },
  "Skip next": { kind: "skip_sequence" },
  "Repeat next": { kind: "repeat_sequence" },
  "Garble next": { kind: "garble" },
  "Swap next two": { kind: "reorder_reports" },
  "Repeat last fill": { kind: "repeat_report" },
  "Jump 10 numbers": { kind: "sequence_reset", count: 10 },
  "Reject next": { kind: "reject" },
  Throttle: { kind: "throttle", rate: 1, seconds: 30 },
  "Cancel orders": { kind: "cancel" },
};
const DIRECTIONS = { in: "→ in", out: "← out", note: "! note" };
const ENVELOPE = new Set(["8", "9", "10", "35", "49", "52", "56"]);

export function watched({ session }) {
  const id = encodeURIComponent(session);
  const chosen = { traffic: `/api/sessions/${id}/traffic?limit=60`, review: `/api/sessions/${id}/review`, orders: `/api/orders?session=${id}&limit=100` };
  return { faults: "/api/faults", ...(session && chosen) };
}

const panel = (title, ...content) => h("section", null, h("h2", null, title), content);
const scrolling = (content) => h("div", { class: "scroll" }, content);
const reportButton = (order) => button("Report", "composeReport", order.order_id, `on ${order.client_order_id}`);
const isLive = (session) => session.state === "logged_on";
let selection = { id: null, follows: true };

/** The selection leaves a session that has died for one that is logged on, unless it was picked when already dead. */
function choose(sessions) {
  const current = sessions.find((session) => session.id === place.session);
  if (current && (current.id !== selection.id || isLive(current))) selection = { id: current.id, follows: isLive(current) };
  if (current && (isLive(current) || !selection.follows)) return current;
  const chosen = sessions.findLast(isLive) ?? current ?? sessions.at(-1);
  selection = { id: chosen?.id ?? null, follows: true };
  if (selection.id !== place.session) moveTo({ session: selection.id });
  return chosen;
}

export function render({ sessions, status, traffic, review, orders, faults }) {
  if (!sessions || !status) return;
  const chosen = choose(sessions.sessions);
  show(
    byId("session-list"),
    sessions.refused.length > 0 && panel("Refused logons", scrolling(refusals(sessions.refused))),
    !sessions.sessions.some(isLive) && panel("Nobody is connected. Paste these settings into your client", settings(status.addresses)),
    chosen && panel("Sessions", scrolling(list(sessions.sessions))),
  );
  byId("session-detail").hidden = !chosen;
  if (!chosen) return;
  show(byId("session-title"), "Faults, traffic and open orders ", h("span", null, `${chosen.name}${isLive(chosen) ? "" : " is disconnected."}`));
  const usable = (name) => isLive(chosen) || ["cancel", "repeat_report"].includes(FAULTS[name].kind);
  const faultButtons = Object.keys(FAULTS).map((name) => h("button", { "data-action": "fault", "data-name": name, disabled: !usable(name) }, name));
  const upkeep = [h("button", { "data-action": "setSequence" }, "Set numbers"), h("button", { "data-action": "deleteSession" }, "Delete session")];
  show(byId("faults"), h("button", { class: "primary", "data-action": "compose" }, "Send a message"), upkeep, faultButtons);
  const inForce = listed(faults).map((fault) => `${words(fault.kind)} on ${fault.target ?? "all"}`).join("; ");
  const problem = chosen.problem && h("div", { class: "row warn" }, `No answers: ${chosen.problem}.`);
  show(byId("faults-in-force"), problem, inForce && h("div", { class: "row warn" }, `In force: ${inForce}`, h("button", { "data-action": "clearFaults" }, "Clear")));
  showReview(review);
  show(byId("traffic"), messages(listed(traffic)));
  show(byId("session-orders"), ordersTable(listed(orders), "name symbol side left limit ranked shown", "No open orders.", reportButton));
}

function list(sessions) {
  const target = (session) => link({ view: "sessions", name: session.id });
  const columns = [
    ["Session", (session) => h("a", { href: target(session) }, h("b", null, session.name))],
    ["Port", (session) => session.protocol],
    ["FIX", (session) => (session.version ? `${session.version} to ${session.target_comp_id}${session.dialect ? `, as ${session.dialect}` : ""}` : "–"), "wrap"],
    ["State", (session) => h("span", { class: `badge ${session.peer ? "good" : "muted"}` }, words(session.state))],
    ["From", (session) => session.peer ?? "–"],
    ["Next in", (session) => count(session.next_incoming), "figure"],
    ["Next out", (session) => count(session.next_outgoing), "figure"],
    ["Open orders", (session) => count(session.open_orders), "figure"],
    ["Complaints", (session) => h("span", { class: session.complaints > 0 && "bad", title: session.complaint ?? false }, count(session.complaints)), "figure"],
  ];
  const attributes = (session) => ({ class: session.id === place.session && "selected", "data-action": "go", "data-to": target(session) });
  return table(columns, sessions, "", attributes);
}

function refusals(refused) {
  const columns = [
    ["UTC", (refusal) => refusal.at.slice(11, 19)],
    ["Port", (refusal) => refusal.protocol],
    ["Name", (refusal) => refusal.name || "–", "id"],
    ["Why, and the cure", (refusal) => h("span", { class: "bad" }, refusal.reason), "wrap"],
  ];
  return table(columns, refused.toReversed(), "");
}

const timeOf = (entry) => entry.at.slice(11, 23).replace("Z", "");

function messageText(entry) {
  const field = ({ tag, name, value }) => [h("span", { class: "muted" }, name && tag ? `${name}(${tag})=` : `${name || tag}=`), value, " "];
  const staged = entry.staged && [h("span", { class: "badge warn" }, "Staged"), " "];
  return [h("b", { class: entry.direction === "note" && "warn" }, entry.name), " ", staged, entry.fields.filter(({ tag }) => !ENVELOPE.has(tag)).map(field)];
}

function showReview(review) {
  // An update would fold what the reader has unfolded.
  const unfolded = new Set([...byId("review").querySelectorAll("details[open]")].map((node) => node.dataset.id));
  const finding = ({ kind, summary, advice, messages, count: times }) => {
    const id = `${place.session} ${kind} ${messages[0]?.number}`;
    const heading = [h("span", { class: "badge bad" }, words(kind)), " ", summary, times > 1 && ` (${count(times)} times)`];
    const lines = messages.map((entry) => h("p", { class: "message" }, `${timeOf(entry)} ${DIRECTIONS[entry.direction]} `, messageText(entry)));
    return h("details", { "data-id": id, open: unfolded.has(id) }, h("summary", null, heading), h("p", null, h("b", null, "What to do: "), advice), lines);
  };
  const findings = review?.findings ?? [];
  const clean = review?.findings?.length === 0 && h("p", { class: "muted" }, "The review finds nothing wrong in this session's traffic.");
  show(byId("review"), clean, findings.map(finding), findings.length > 0 && review.notes.map((note) => h("p", { class: "muted" }, note)));
}

function messages(traffic) {
  const columns = [
    ["UTC", timeOf],
    ["Way", (entry) => DIRECTIONS[entry.direction]],
    ["Message, newest first", messageText, "wrap"],
    ["", (entry) => entry.direction === "out" && entry.name !== "Raw" && button("Edit", "composeAgain", entry.number, `a copy of message ${entry.number}`), "actions"],
  ];
  return table(columns, traffic.toReversed(), "No traffic since the exchange started.");
}

function settings(addresses) {
  const port = (key) => addresses[key].split(":").at(-1);
  const quickFix = [
    "[SESSION]",
    "ConnectionType=initiator",
    `SocketConnectHost=${location.hostname}`,
    `SocketConnectPort=${port("fix_plain")}`,
    "BeginString=FIX.4.2",
    "SenderCompID=CLIENT",
    "TargetCompID=BATS",
    "HeartBtInt=30",
    "StartTime=00:00:00",
    "EndTime=00:00:00",
    "ResetOnLogon=Y",
    "UseDataDictionary=N",
    `# The BATS dialect is on port ${port("fix")};`,
    "# `bzxsim files` writes its dictionary.",
  ];
  const others = Object.entries(addresses).map(([key, address]) => `${key.padEnd(13)}${address}`);
  return h("div", { class: "columns" }, h("pre", null, quickFix.join("\n")), h("pre", null, others.join("\n")));
}

const selected = ({ sessions }) => sessions.sessions.find((session) => session.id === place.session);
const pathOf = (session) => `/api/sessions/${encodeURIComponent(session.id)}`;

// A dialog keeps the session that it was opened for, even if the selection moves meanwhile.
export const actions = {
  setSequence(data) {
    const session = selected(data);
    const field = (label, name) => number(label, name, null, { placeholder: session[name] });
    const fields = [field("Next in", "next_incoming"), session.version !== null && field("Next out", "next_outgoing")];
    const about = "A number that you leave empty stays as it is. The client is not told.";
    ask({ title: `Set the sequence numbers of ${session.name}`, about, fields, verb: "Set" }, async (body) => {
      await request(`${pathOf(session)}/sequence`, body);
      return `The numbers of ${session.name} are set.`;
    });
  },
  deleteSession(data) {
    const session = selected(data);
    const about = `${session.name} on the port ${session.protocol} is logged out, its orders are cancelled, and its numbers and messages are forgotten. Open orders: ${count(session.open_orders)}.`;
    ask({ title: "Delete this session?", about, verb: "Delete", grave: true }, async () => {
      await request(pathOf(session), {}, "DELETE");
      return `${session.name} is deleted.`;
    });
  },
  clearFaults: () => send("/api/faults", {}, "DELETE"),
  async fault(_, { name }) {
    if (await send("/api/faults", { ...FAULTS[name], target: place.session })) toast(`Injected: ${name}.`);
  },
};
