// The server. The token stays in this origin's storage, which other sites cannot use.

import { remembered } from "./memory.js";

const PATIENCE_MS = 60_000;

export const token = remembered("streamdas.token");

export class Unauthorised extends Error {}

/** The server answered, and said no. Any other error leaves open what it did. */
export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** A path with those of its parameters that have a value. */
export function url(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export async function ask(path, { patienceMs = PATIENCE_MS, ...options } = {}) {
  const bearer = token.get()?.replace(/[^ -~]/g, "?");
  const headers = bearer ? { Authorization: `Bearer ${bearer}` } : {};
  const signal = AbortSignal.timeout(patienceMs);
  const response = await fetch(`api/v1/${path}`, { headers, signal, ...options });
  if (response.status === 401) throw new Unauthorised("the token was refused");
  const isJson = response.headers.get("Content-Type")?.includes("json");
  const body = isJson ? await response.json() : {};
  if (!response.ok || !isJson) {
    throw new Refusal(body.error ?? `the server answered ${response.status}`, response.status);
  }
  if (typeof body.values === "string") body.values = floats(body.values);
  return body;
}

function floats(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Float32Array(bytes.buffer);
}
