// Where the user is. It lives in the address, so Back and bookmarks work: #book/ZVZZT, #sessions/fix%3ACLIENT.

export const VIEWS = ["book", "auction", "sessions"];

export const place = { view: "book", symbol: null, session: null };

export const link = ({ view, name }) => `#${view}/${encodeURIComponent(name ?? "")}`;

export function readAddress() {
  const [view, encoded] = location.hash.slice(1).split("/");
  place.view = VIEWS.includes(view) ? view : "book";
  const name = new URLSearchParams(`name=${encoded ?? ""}`).get("name");
  if (name) place[place.view === "sessions" ? "session" : "symbol"] = name;
}
