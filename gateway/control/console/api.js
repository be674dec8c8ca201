// The public API: requests, and the live socket that reconnects by itself.

import { byId } from "./dom.js";

const STALE_AFTER_MS = 4000;
const RETRY_MS = 1000;

const token = () => sessionStorage.getItem("token");
const headers = () => (token() ? { Authorization: `Bearer ${token()}` } : {});

export const symbolPath = (symbol, rest = "") => `/api/symbols/${encodeURIComponent(symbol)}${rest}`;

let toastTimer;

export function toast(text, kind = "good") {
  Object.assign(byId("toast"), { textContent: text, className: kind });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), kind === "bad" ? 10000 : 4000);
}

/** Returns the answer, or shows the exchange's reason and returns null. */
export async function send(path, body = {}, method = "POST") {
  try {
    const response = await fetch(path, { method, headers: headers(), body: JSON.stringify(body) });
    const answer = await response.json();
    if (response.ok) return answer;
    toast(`Refused: ${answer.error}`, "bad");
  } catch {
    toast("The exchange did not answer.", "bad");
  }
  return null;
}

export class Live {
  #socket;
  #watched = "{}";
  #timer;

  /** `onLink` hears "live", "stale" or "token". */
  constructor(onFrame, onLink) {
    Object.assign(this, { onFrame, onLink });
    this.#connect();
  }

  watch(paths) {
    const text = JSON.stringify(paths);
    if (text !== this.#watched && this.#socket.readyState === WebSocket.OPEN) this.#socket.send(text);
    this.#watched = text;
  }

  #connect() {
    const query = token() ? `?token=${encodeURIComponent(token())}` : "";
    const socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/api/live${query}`);
    this.#socket = socket;
    this.#expectNews();
    socket.onopen = () => socket.send(this.#watched);
    socket.onclose = () => this.#lost();
    socket.onmessage = ({ data }) => {
      this.#expectNews();
      this.onLink("live");
      this.onFrame(JSON.parse(data));
    };
  }

  #expectNews() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#lost(), STALE_AFTER_MS);
  }

  async #lost() {
    clearTimeout(this.#timer);
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    // A refused socket does not say why; a request does.
    const probe = fetch("/api/status", { headers: headers(), signal: AbortSignal.timeout(RETRY_MS) });
    this.onLink((await probe.catch(() => null))?.status === 401 ? "token" : "stale");
    setTimeout(() => this.#connect(), RETRY_MS);
  }
}
