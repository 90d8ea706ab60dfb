// The package's decoder: where its files lie, and on which thread it runs.
import { FicError, messageOf } from "./errors.js";
import { Libfic } from "./libfic.js";
import { Pool, workerOf } from "./pool.js";
import { TASKS } from "./tasks.js";

/** @import { Bytes } from "./libfic.js" */

const MOST_WORKERS = 4;

/**
 * Bundlers find the files by this very form.
 * @param {string} name
 */
function addressOf(name) {
  if (name === "fic.wasm") return new URL("./fic.wasm", import.meta.url);
  if (name === "fic-worker.js") return new URL("./fic-worker.js", import.meta.url);
  return new URL(`./tables/${name}.bin`, import.meta.url);
}

/**
 * @param {URL} address
 * @param {RequestInit} [options]
 * @returns {Promise<Bytes>}
 */
export async function fetchBytes(address, options) {
  try {
    if (address.protocol === "file:" && "process" in globalThis) {
      const files = "node:fs/promises";
      return new Uint8Array(await (await import(/* @vite-ignore */ /* webpackIgnore: true */ files)).readFile(address));
    }
    const response = await fetch(address, options);
    if (!response.ok) throw new Error(`HTTP status ${response.status}`);
    return new Uint8Array(await response.arrayBuffer());
  } catch (error) {
    throw new FicError("unavailable", `${address} could not be fetched: ${messageOf(error)}`);
  }
}

/** @type {Map<string, Promise<Bytes>>} */
const loaded = new Map();

/** @param {string} name */
function load(name) {
  const bytes = loaded.get(name) ?? fetchBytes(addressOf(name));
  loaded.set(name, bytes);
  bytes.catch(() => loaded.delete(name)); // the network may come back
  return bytes;
}

/** A worker's script must come from the page's own origin, which a blob does. */
async function spawn() {
  const address = addressOf("fic-worker.js");
  load("fic.wasm");
  return address.origin === origin ? new Worker(address) : workerOf(await load("fic-worker.js"));
}

/**
 * Node, or a worker of the caller's own, has no page to keep moving.
 * @returns {Pick<Pool, "run">}
 */
function onThisThread() {
  const libfic = new Libfic(load);
  return {
    /** @returns {Promise<any>} */
    async run(task, file, settings, signal) {
      signal?.throwIfAborted();
      const result = await TASKS[task](libfic, file, /** @type {never} */ (settings));
      signal?.throwIfAborted();
      return result;
    },
  };
}

export const decoder =
  "document" in globalThis && "Worker" in globalThis ? new Pool(Math.min(navigator.hardwareConcurrency || 1, MOST_WORKERS), spawn, load) : onThisThread();
