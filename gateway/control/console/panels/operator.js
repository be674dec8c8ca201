// The operator's buttons: halts, auctions, bands, the away quote, news and IPOs.

import { request, send, symbolPath, toast } from "../api.js";
import { ask } from "../dialog.js";
import { byId, h, show } from "../dom.js";
import { auctionName, count, toTheSecond, words } from "../format.js";
import { link, place } from "../place.js";

const CLOSES = ["closing", "volatility_closing"];
let quotedFor = null;

export function render({ symbol, status }) {
  const state = symbol?.state;
  const enabled = { halt: state && (state !== "halted" || symbol.stopped_by), resume: state === "halted", extend: state === "quote_only", run: symbol?.auction };
  Object.assign(enabled, { restrict: state, "set-quote": state, "push-up": symbol?.bands, "push-down": symbol?.bands, trip: status?.session === "regular" });
  for (const [id, on] of Object.entries(enabled)) byId(id).disabled = !on;
  show(byId("restrict"), symbol?.short_sale_restricted ? "Lift restriction" : "Restrict shorts");
  show(byId("run"), symbol?.auction ? `Run ${auctionName(symbol.auction)}` : "No auction to run");
  byId("run").dataset.kind = symbol?.auction ?? "";
  if (quotedFor !== place.symbol) byId("away").reset();
  quotedFor = place.symbol;
  show(byId("set-quote"), status?.background ? "Pin quote" : "Set quote");
  show(byId("away-now"), state && awayQuote(symbol));
  byId("news").hidden = !symbol?.volume;
}

function awayQuote({ away_bid: bid, away_ask: ask, away_pinned: pinned }) {
  const quote = h("span", { class: "muted" }, `Away now: ${bid ?? "none"} × ${ask ?? "none"}`);
  return [quote, pinned && [h("span", { class: "badge warn" }, "Pinned"), h("button", { "data-action": "unpin" }, "Unpin")]];
}

const latestNotice = (symbol) => `${toTheSecond(symbol.notices.at(-1).text)}.`;

async function command(route, body) {
  const symbol = await send(symbolPath(place.symbol, `/${route}`), body);
  if (symbol) toast(route === "extend" ? latestNotice(symbol) : `Done. ${symbol.symbol}: ${words(symbol.state)}.`);
  return symbol;
}

function outcome({ symbol, latest_auction: { kind, shares, price } }) {
  return `The ${auctionName(kind)} of ${symbol} ${shares ? `traded ${count(shares)} shares at ${price}` : "ran, and nothing traded"}.`;
}

export const actions = {
  command: (_, { route }) => command(route),
  restrict: ({ symbol }) => command("short-sale-restriction", { active: !symbol.short_sale_restricted }),
  unpin: ({ symbol }) => command("away-quote", { bid: symbol.away_bid, ask: symbol.away_ask }),

  // The form is emptied, since the quote may change again. The line below it shows the one that stands.
  async away({ status }, { bid, ask }) {
    if (await command("away-quote", { bid: bid.trim() || null, ask: ask.trim() || null, pinned: status.background })) byId("away").reset();
  },

  async news(_, { percent }) {
    const symbol = await send(symbolPath(place.symbol, "/news"), { percent: Number(percent) });
    if (symbol) toast(`The fair value of ${symbol.symbol} has moved by ${Number(percent)}%.`);
  },

  // The request names the auction on the button, in case that one has just run by itself.
  async runAuction(_, { kind }) {
    const path = symbolPath(place.symbol, "/auction/run");
    if (CLOSES.includes(kind)) {
      const title = `Run the ${auctionName(kind)} of ${place.symbol} now?`;
      const about = "It sets the official close and ends this symbol's Regular Trading Hours for today. Only a reset undoes it.";
      ask({ title, about, verb: "Close the symbol", grave: true }, async () => outcome(await request(path, { kind })));
      return;
    }
    const symbol = await send(path, { kind });
    if (symbol) toast(outcome(symbol));
  },

  async push(_, { direction }) {
    const symbol = await send(symbolPath(place.symbol, "/push"), { direction });
    if (symbol) toast(`${symbol.symbol} is pushed to its ${direction === "up" ? "upper" : "lower"} band.`);
  },

  trip() {
    const level = Number(byId("breaker-level").value);
    const about = `It halts every symbol for ${level === 3 ? "the rest of the day" : "15 minutes"}. Only a reset undoes it.`;
    ask({ title: `Trip a Level ${level} circuit breaker?`, about, verb: "Halt the market", grave: true }, async () => {
      await request("/api/circuit-breaker", { level });
      return `The Level ${level} circuit breaker has halted the market.`;
    });
  },

  async ipo(_, form) {
    const symbol = await send("/api/ipos", { symbol: form.symbol.trim().toUpperCase(), issue_price: form.issue_price.trim() });
    if (!symbol) return;
    toast(latestNotice(symbol));
    byId("ipo").reset();
    location.hash = link({ view: "auction", name: symbol.symbol });
  },
};
