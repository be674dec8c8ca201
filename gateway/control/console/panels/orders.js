// Tables of orders, and what their buttons do. The book, a session and the blotter share them.

import { request, send, toast } from "../api.js";
import { ask, number, priceField } from "../dialog.js";
import { button, clipped, h, table } from "../dom.js";
import { count, price, side, words } from "../format.js";
import { nameOf } from "../owners.js";

const OURS = "api";
const STATE_COLOURS = { open: "good", part_filled: "warn", filled: "muted", cancelled: "muted" };
const PLACES = {
  opening: "for the open",
  closing: "for the close",
  reopening: "for the auction",
  stop: "until its stop price",
  overnight: "done for the day",
  waiting: "for its session",
  market_close: "for Market Close",
};

const buttons = ({ order_id: id, client_order_id: name, shares }) =>
  shares > 0 && [button("Fill", "fill", id, name), button("Cancel", "cancel", id, name), button("Replace", "replace", id, name)];

const kind = ({ type, time_in_force: time }) => `${words(type)}, ${time.length === 3 && time !== "day" ? time.toUpperCase() : time.replace("_", " ")}`;

const COLUMNS = {
  id: ["OrderID", (order) => order.order_id, "muted"],
  session: ["Session", (order) => clipped(nameOf(order.session)), "id"],
  name: ["ClOrdID", (order) => h("span", { title: `${order.client_order_id} of ${nameOf(order.session)}` }, order.client_order_id), "id"],
  symbol: ["Symbol", (order) => h("b", null, order.symbol)],
  side: ["Side", (order) => side(order.side)],
  kind: ["Type", kind, "muted"],
  size: ["Shares", (order) => count(order.quantity), "figure"],
  limit: ["Limit", (order) => order.limit ?? (order.type === "market" ? "Market" : "–"), "figure"],
  filled: ["Filled", (order) => (order.filled ? `${count(order.filled)} at ${order.average_price}` : "–"), "figure"],
  left: ["Left", (order) => count(order.shares), "figure"],
  ranked: ["Ranked", (order) => price(order.ranked), "figure"],
  shown: ["Shown at", (order) => (order.place === "continuous" ? price(order.displayed) : words(order.place)), "figure"],
  state: [
    "State",
    (order) => [
      h("span", { class: STATE_COLOURS[order.state] }, words(order.state)),
      order.place in PLACES && h("span", { class: "muted" }, `, ${PLACES[order.place]}`),
      order.held && h("span", { class: "warn" }, `, ${order.held.kind} ${order.held.pending ? "pending" : "held"}`),
    ],
  ],
};

/** `names` choose the columns, and `more` gives an order further buttons. */
export function ordersTable(orders, names, whenEmpty, more = () => null) {
  return table([...names.split(" ").map((name) => COLUMNS[name]), ["", (order) => [buttons(order), more(order)], "actions"]], orders, whenEmpty);
}

function orderAmong({ blotter, book, orders }, id) {
  const shown = [blotter?.orders, book?.bids, book?.asks, book?.waiting, orders].flat();
  return shown.find((order) => order?.order_id === id);
}

const describe = (order) =>
  `${order.client_order_id} of ${nameOf(order.session)}: ${words(order.side).toLowerCase()} ${order.symbol} at ${order.limit ?? "the market"}, with ${count(order.shares)} shares open.`;

export const actions = {
  async cancel(_, { id }) {
    const order = await send(`/api/orders/${id}/cancel`);
    if (order) toast(`${order.client_order_id} is cancelled.`);
  },

  fill(data, { id }) {
    const order = orderAmong(data, id);
    if (!order) return;
    const fields = [number("Shares", "shares", order.shares, { max: order.shares }), priceField(order.limit, { placeholder: "the market" })];
    ask({ title: "Fill this order", about: describe(order), fields, verb: "Fill" }, async (body) => {
      const now = await request(`/api/orders/${id}/fill`, body);
      return `${now.client_order_id} has ${count(now.filled)} filled and ${count(now.shares)} left.`;
    });
  },

  replace(data, { id }) {
    const order = orderAmong(data, id);
    if (!order) return;
    const ours = order.session === OURS;
    const limits = ours ? "" : " Only its owner can add shares or change the price. We can take shares off, and the owner gets a restatement.";
    const fields = [number("Shares to leave open", "shares", order.shares, { max: !ours && order.shares }), ours && priceField(order.limit)];
    ask({ title: "Replace this order", about: describe(order) + limits, fields, verb: "Replace" }, async (body) => {
      const now = await request(`/api/orders/${id}/replace`, body);
      return `${now.client_order_id} has ${count(now.shares)} left at ${now.limit ?? "the market"}.`;
    });
  },
};
