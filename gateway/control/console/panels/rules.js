// What stands between a client and the book: hold rules, autofill rules and lockouts.

import { query, request, send, toast } from "../api.js";
import { ask, check, choice, number, text } from "../dialog.js";
import { button, byId, clipped, empty, h, listed, show, table } from "../dom.js";
import { count } from "../format.js";
import { clientChoices, nameOf, ownerChoices } from "../owners.js";
import { rejectionFields } from "./held.js";

const KINDS = ["order", "cancel", "replace"];
const series = new Intl.ListFormat("en-GB");

export const watched = () => ({ holds: "/api/holds", autofill: "/api/autofill", lockouts: "/api/lockouts" });

const condition = ([tag, value]) => `${tag}${/^[<>]/.test(value) ? "" : "="}${value}`;
const scope = ({ session, symbol, when }) =>
  `of ${session ? nameOf(session) : "every client"}${symbol ? ` in ${symbol}` : ""}${when ? ` with ${series.format(Object.entries(when).map(condition))}` : ""}`;

function holdInWords(rule) {
  if (rule.swallow) return `Swallow the requests of ${rule.session ? nameOf(rule.session) : "every client at the plain port"}, and answer none.`;
  const kinds = series.format(rule.kinds.map((kind) => `${kind}s`));
  const when = rule.seconds ? `after ${rule.seconds} s` : "at once";
  const why = [rule.reason, rule.text].filter(Boolean).join(": ");
  const end = rule.reject ? `reject ${when}${why && ` (${why})`}` : rule.seconds === null ? "wait for you" : `release ${when}`;
  return `Hold ${kinds} ${scope(rule)}, ${rule.pending ? "pend, " : ""}and ${end}.${rule.count ? ` ${count(rule.count)} to go.` : ""}`;
}

function autofillInWords(rule) {
  const pace = rule.seconds ? `${rule.slices > 1 ? "each " : ""}after ${rule.seconds} s` : "at once";
  return `Fill ${rule.percent}% of each order ${scope(rule)}, ${rule.slices > 1 ? `in ${rule.slices} slices, ` : ""}${pace}.`;
}

/** The newest rule that fits applies, so it stands first. */
const sentences = (rules, inWords, whenEmpty) =>
  rules.length ? h("ul", { class: "prose" }, rules.toReversed().map((rule) => h("li", null, inWords(rule)))) : empty(whenEmpty);

const covered = ({ symbol, risk_group: group, unit }) =>
  [symbol, group !== null && `risk group ${group}`, unit !== null && `unit ${unit}`].filter(Boolean).join(", ") || "all orders";

export function render({ holds, autofill, lockouts, held }) {
  show(byId("holds"), sentences(listed(holds), holdInWords, "Requests go straight to the engine."));
  show(byId("autofill"), sentences(listed(autofill), autofillInWords, "Only the book and you fill orders."));
  byId("clear-holds").disabled = !listed(holds).length && !listed(held).length;
  byId("clear-autofill").disabled = !listed(autofill).length;
  const columns = [
    ["Firm", (lockout) => clipped(lockout.firm), "id"],
    ["MPID", (lockout) => lockout.mpid],
    ["Covers", covered, "wrap"],
    ["", ({ firm, mpid }) => button("Lift", "lift", String(query({ firm, mpid })), `the lockouts of ${mpid}`), "actions"],
  ];
  show(byId("lockouts"), table(columns, listed(lockouts), "No purge has locked anybody out."));
}

const scopeFields = (sessions) => [
  choice("Session", "session", [["", "Every client"], ...sessions]),
  text("Symbol", "symbol", { list: "symbol-names", placeholder: "every symbol" }),
  text("Only with these tags", "when", { placeholder: "such as 1=ACC7, 38>1000" }),
];
const seconds = (label, more) => number(label, "seconds", null, { min: 0, ...more });
/** Conditions as they are typed, such as "1=ACC7, 38>1000", as a rule's `when`. */
function whenOf(typed) {
  const parts = typed.split(",").map((part) => part.trim().match(/^(\d+)\s*(?:=\s*(.+)|([<>].+))$/));
  if (parts.includes(null)) throw new Error("Write each tag as 1=ACC7 or 38>1000, with commas between.");
  return Object.fromEntries(parts.map(([, tag, exact, comparison]) => [tag, exact ?? comparison]));
}

/** A rule that a person has made by hand should not vanish in a restart. */
const asBody = (rule) => ({ ...rule, symbol: rule.symbol?.toUpperCase(), when: rule.when ? whenOf(rule.when) : undefined, keep: true });

export const actions = {
  addHold() {
    const fields = [
      h("div", { class: "row wide" }, KINDS.map((kind) => check(`Hold ${kind}s`, kind, true))),
      scopeFields(clientChoices()),
      number("How many requests", "count", null, { placeholder: "no end" }),
      seconds("Seconds to hold each", { placeholder: "until you say" }),
      check("Send the pending report", "pending"),
      check("Reject, with no release", "reject"),
      rejectionFields(),
    ];
    const about = "The rule stops a client's requests before the engine. They wait under Held requests.";
    ask({ title: "Add a hold rule", about, fields, verb: "Add the rule" }, async ({ order, cancel, replace, ...rule }) => {
      const kinds = KINDS.filter((kind) => ({ order, cancel, replace })[kind]);
      if (!kinds.length) throw new Error("Choose at least one kind of request to hold.");
      await request("/api/holds", { ...asBody(rule), kinds });
      return "The hold rule is in force.";
    });
  },

  addAutofill() {
    const fields = [
      scopeFields(ownerChoices()),
      number("Percent to fill", "percent", 100, { min: 0, max: 100 }),
      number("Slices", "slices", 1),
      seconds("Seconds before each slice", { placeholder: "at once" }),
    ];
    const about = "The rule fills whatever the book leaves of each new order.";
    ask({ title: "Add an autofill rule", about, fields, verb: "Add the rule" }, async (rule) => {
      await request("/api/autofill", asBody(rule));
      return "The autofill rule is in force.";
    });
  },

  async clearHolds() {
    if (await send("/api/holds", {}, "DELETE")) toast("The hold rules have ended, and all that was held is released.");
  },
  async clearAutofill() {
    if (await send("/api/autofill", {}, "DELETE")) toast("The autofill rules have ended.");
  },
  async lift(_, { id }) {
    if (await send(`/api/lockouts?${id}`, {}, "DELETE")) toast("That MPID's lockouts are lifted.");
  },
};
