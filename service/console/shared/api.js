/** The server's REST routes, and the token that they may need. */

import { h } from "./dom.js";
import { ask, field } from "./widgets.js";

const TOKEN_KEY = "affectd-token";
const UNAUTHORISED = 401;

export const token = () => sessionStorage.getItem(TOKEN_KEY) ?? undefined;

/** Keep the token of the page's address for this tab, and out of its history and bookmarks. */
export function takeTokenFromAddress() {
  const address = new URL(location.href);
  if (!address.searchParams.has("token")) return;
  sessionStorage.setItem(TOKEN_KEY, address.searchParams.get("token"));
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

/** A template tag for paths: each name is escaped, and keeps the slashes of its sub-folders. */
export const path = (parts, ...names) =>
  String.raw(parts, ...names.map((name) => encodeURIComponent(name).replaceAll("%2F", "/")));

/** `?a=1&b=2`, without the empty values. */
export function query(values) {
  const text = String(new URLSearchParams(Object.entries(values).filter(([, value]) => value)));
  return text && `?${text}`;
}

/** For frames, pictures and sockets, which cannot send a header. */
export const addressOf = (route) => new URL(`/v1${route}${query({ token: token() })}`, location);

let asking = null;

function askForToken() {
  const input = h("input", { type: "password", required: true, autocomplete: "off" });
  const hint = token()
    ? "The server refused the last one."
    : "The one that the server was started with.";
  asking ??= ask("This server needs a token", field("Token", input, hint), "Connect").then(() => {
    sessionStorage.setItem(TOKEN_KEY, input.value.trim());
    asking = null;
  });
  return asking;
}

async function explanation(response) {
  const { detail } = await response.json().catch(() => ({}));
  return detail ?? `The server answered ${response.status} ${response.statusText}.`;
}

/** The response, if it is a success. Otherwise throws what the server said. `patience` is in ms. */
export async function request(method, route, body, { patience, keepalive } = {}) {
  const address = new URL(`/v1${route}`, location);
  const fitsHeader = /^[!-~]+$/.test(token() ?? "");
  if (token() && !fitsHeader) address.searchParams.set("token", token());
  const response = await fetch(address, {
    method,
    headers: {
      ...(fitsHeader && { Authorization: `Bearer ${token()}` }),
      ...(body && { "Content-Type": "application/json" }),
    },
    body: body && JSON.stringify(body),
    signal: patience && AbortSignal.timeout(patience),
    keepalive,
  }).catch((cause) => {
    throw new Error("The server does not answer. Check that it is running.", { cause });
  });
  if (response.status === UNAUTHORISED) {
    await askForToken();
    return request(method, route, body, { patience, keepalive });
  }
  if (!response.ok) throw new Error(await explanation(response));
  return response;
}

const json = (method) => async (route, body, options) => {
  const response = await request(method, route, body, options);
  return response.status === 204 ? null : response.json();
};

export const api = {
  get: json("GET"),
  post: json("POST"),
  put: json("PUT"),
  patch: json("PATCH"),
  delete: json("DELETE"),
};
