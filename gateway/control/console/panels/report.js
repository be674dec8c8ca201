// What the blotter's session has traded today, and what that cost.

import { byId, empty, h, show, table } from "../dom.js";
import { filters } from "../filters.js";
import { count, price } from "../format.js";

const chosen = () => filters().session;

export const watched = () => (chosen() ? { report: `/api/sessions/${encodeURIComponent(chosen())}/report` } : {});

const bps = (figure) => figure?.toFixed(2) ?? "–";

const COLUMNS = [
  ["Symbol", (row) => row.symbol],
  ["Bought", (row) => count(row.bought), "figure"],
  ["Average buy", (row) => price(row.average_buy), "figure"],
  ["Sold", (row) => count(row.sold), "figure"],
  ["Average sell", (row) => price(row.average_sell), "figure"],
  ["Position", (row) => count(row.position), "figure"],
  ["Profit", (row) => h("span", { class: row.profit.startsWith("-") && "bad" }, row.profit), "figure"],
  ["Participation", (row) => (row.participation === null ? "–" : `${(100 * row.participation).toFixed(2)}%`), "figure"],
  ["Arrival", (row) => bps(row.arrival_bps), "figure"],
  ["VWAP", (row) => bps(row.vwap_bps), "figure"],
  ["Close", (row) => bps(row.close_bps), "figure"],
];
const SHOWN = 100;

export function render({ report }) {
  byId("report-section").hidden = !chosen();
  const symbol = filters().symbol;
  const rows = report?.symbols?.filter((row) => !symbol || row.symbol === symbol);
  const more = rows?.length > SHOWN && h("p", { class: "note" }, `The first ${SHOWN} of ${count(rows.length)} symbols. Choose a symbol to see another.`);
  show(byId("report"), rows ? table(COLUMNS, rows.slice(0, SHOWN), "No fills today.") : empty(report?.error ?? ""), more);
}
