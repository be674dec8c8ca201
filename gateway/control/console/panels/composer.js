// Writing a staged message: from nothing, from an order's status report, or from a message that has been sent.

import { request, send } from "../api.js";
import { ask, lines, text } from "../dialog.js";
import { listed } from "../dom.js";
import { place } from "../place.js";

// The session supplies these.
const SUPPLIED = new Set(["8", "9", "10", "34", "35", "49", "52", "56", "43", "122", "MatchingUnit", "SequenceNumber"]);
const LINE = /^\s*(?:\w+\((\d+)\)|(\w+))\s*=(.*)$/;

const pathOf = (session) => `/api/sessions/${encodeURIComponent(session.id)}/send`;
const chosen = ({ sessions }) => sessions.sessions.find((session) => session.id === place.session);
const isFix = (session) => session.version !== null;

function tagsOf(typed) {
  return typed.split("\n").filter((line) => line.trim()).map((line) => {
    const [, tag, name, value] = line.match(LINE) ?? [];
    if (value === undefined) throw new Error(`Write each field on its own line, as in 39=2 or OrdStatus=2; not "${line.slice(0, 40)}".`);
    return [tag ?? name, value];
  });
}

/** The dialog keeps the session that it was opened for, even if the selection moves meanwhile. */
function edit(session, { name, fields }) {
  const label = (field) => (!isFix(session) ? field.name : field.name ? `${field.name}(${field.tag})` : field.tag);
  const own = fields.filter((field) => !SUPPLIED.has(field.tag || field.name));
  const type = isFix(session) ? (fields.find((field) => field.tag === "35")?.value ?? "8") : name;
  const inputs = [text(isFix(session) ? "MsgType" : "Message", "type", { value: type }), lines("Fields, one to a line", "tags", own.map((field) => `${label(field)}=${field.value}`).join("\n"))];
  const about = "It goes as you write it, under the next sequence number. No order, book or drop copy changes.";
  ask({ title: `Send a message to ${session.name}`, about, fields: inputs, verb: "Send" }, async ({ type, tags = "" }) => {
    const logged = await request(pathOf(session), { type, tags: tagsOf(tags) });
    if (!logged.some((entry) => entry.staged)) return "The report waits for the next one to overtake it.";
    return session.peer ? "The message is sent." : "The message is stored, and goes when the client asks for it.";
  });
}

export const actions = {
  compose: (data) => edit(chosen(data), { name: "OrderExecution", fields: [] }),
  async composeReport(data, { id }) {
    const session = chosen(data);
    const drafts = await send(pathOf(session), { order: id, preview: true });
    if (drafts) edit(session, drafts[0]);
  },
  composeAgain(data, { id }) {
    const entry = listed(data.traffic).find(({ number }) => String(number) === id);
    if (entry) edit(chosen(data), entry);
  },
};
