// Requests that a hold rule has stopped before the engine.

import { request, send, toast } from "../api.js";
import { ask, text } from "../dialog.js";
import { button, byId, clipped, h, listed, show, table } from "../dom.js";
import { count, words } from "../format.js";

const ROWS = 100;

export const watched = () => ({ held: `/api/held?limit=${ROWS}` });

function asked({ kind, order, side, shares, symbol, price }) {
  const terms = [shares && count(shares), symbol, price && `at ${price}`].filter(Boolean).join(" ");
  if (kind === "order") return `${words(side)} ${terms}`;
  return kind === "cancel" ? `Cancel ${order}` : `Replace ${order}: ${terms}`;
}

const buttons = ({ id, client_order_id: name, pending }) => [
  button("Pend", "pend", id, name, !pending),
  button("Release", "release", id, name),
  button("Reject", "reject", id, name),
];

export function render({ held }) {
  const columns = [
    ["Session", (each) => clipped(each.session), "id"],
    ["ClOrdID", (each) => clipped(each.client_order_id), "id"],
    ["Request", (each) => [asked(each), " ", each.pending && h("span", { class: "badge warn" }, "Pending")], "wrap"],
    ["", buttons, "actions"],
  ];
  show(byId("held"), table(columns, listed(held), "Nothing is held. Add a hold rule below to stop a client's requests here."));
  show(byId("held-count"), listed(held).length === ROWS && `These are the oldest ${ROWS}.`);
}

export const rejectionFields = () => [
  text("Reason letter", "reason", { maxlength: 1, placeholder: "default" }),
  text("Text", "text", { maxlength: 60, placeholder: "default" }),
];

export const actions = {
  async pend(_, { id }) {
    if (await send(`/api/held/${id}/pend?limit=0`)) toast("The request is pending.");
  },
  async release(_, { id }) {
    if (await send(`/api/held/${id}/release?limit=0`)) toast("The request is released.");
  },
  reject({ held }, { id }) {
    const each = listed(held).find((candidate) => candidate.id === id);
    if (!each) return;
    const about = `${each.client_order_id} of ${each.session}: ${asked(each)}.`;
    ask({ title: "Reject this request", about, fields: rejectionFields(), verb: "Reject" }, async (body) => {
      await request(`/api/held/${id}/reject?limit=0`, body);
      return `${each.client_order_id} is rejected.`;
    });
  },
};
