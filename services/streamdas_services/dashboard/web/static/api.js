// The server. The token stays in this origin's storage, which other sites cannot use.

const TOKEN = "streamdas.token";

export class Unauthorised extends Error {}

export const hasToken = () => localStorage.getItem(TOKEN) !== null;
export const setToken = (token) => localStorage.setItem(TOKEN, token);

/** A path with those of its parameters that have a value. */
export function url(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export async function ask(path, options = {}) {
  const token = localStorage.getItem(TOKEN)?.replace(/[^ -~]/g, "?");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`api/v1/${path}`, { headers, ...options });
  if (response.status === 401) throw new Unauthorised("the token was refused");
  const isJson = response.headers.get("Content-Type")?.includes("json");
  const body = isJson ? await response.json() : {};
  if (!response.ok) throw new Error(body.error ?? `the server answered ${response.status}`);
  if (typeof body.values === "string") body.values = floats(body.values);
  return body;
}

function floats(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Float32Array(bytes.buffer);
}
