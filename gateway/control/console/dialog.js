// The one dialog: a question, perhaps some fields, and a button that names what it will do.

import { toast } from "./api.js";
import { byId, h } from "./dom.js";

const labelled = (label, control) => h("label", null, label, control);

export const number = (label, name, value, more) => labelled(label, h("input", { name, value, type: "number", min: 1, ...more }));
export const priceField = (value, more) => number("Price", "price", value, { min: 0, step: value && value < 1 ? 0.0001 : 0.01, ...more });
export const text = (label, name, more) => labelled(label, h("input", { name, autocomplete: "off", ...more }));
export const lines = (label, name, value) => h("label", { class: "wide" }, label, h("textarea", { name, rows: 16, spellcheck: "false", wrap: "off" }, value));
export const check = (label, name, checked = false) => h("label", { class: "check" }, h("input", { name, type: "checkbox", checked }), label);

/** `options` are [value, label]. */
export const choice = (label, name, options) => labelled(label, h("select", { name }, options.map(([value, title]) => h("option", { value }, title))));

/** The filled-in fields. An empty one is left out, so that the exchange's default applies. */
function valuesOf(form) {
  const values = {};
  for (const field of form.querySelectorAll("input, select, textarea")) {
    if (field.validity.badInput) throw new Error(`${field.labels[0].firstChild.data} is not a number.`);
    const value = field.type === "checkbox" ? field.checked : field.value.trim();
    // A price stays text, so that it is never rounded.
    if (value !== "") values[field.name] = field.type === "number" && field.name !== "price" ? Number(value) : value;
  }
  return values;
}

/** `act` gets the values and returns what to tell the user. If it throws, the dialog stays open and says why. */
export function ask({ title, about, fields = [], verb, grave = false }, act) {
  const dialog = byId("dialog");
  const problem = h("p", { class: "bad", role: "alert" });
  const back = h("button", { type: "button", autofocus: grave }, "Go back");
  const proceed = h("button", { class: grave ? "grave" : "primary" }, verb);
  const form = h(
    "form",
    { novalidate: true },
    h("h3", { id: "dialog-title" }, title),
    h("p", null, about),
    fields.length > 0 && h("div", { class: "fields" }, fields),
    problem,
    h("footer", null, back, proceed),
  );
  back.addEventListener("click", () => dialog.close());
  form.addEventListener("submit", async () => {
    proceed.disabled = true;
    try {
      toast(await act(valuesOf(form)));
      if (form.isConnected) dialog.close();
    } catch (error) {
      problem.textContent = error.message;
      proceed.disabled = false;
    }
  });
  dialog.replaceChildren(form);
  dialog.showModal();
}
