// What fic/view/page.py has put into the page: the files, and the decoder.
import { through } from "../module/packing.js";
import { Pool, workerOf } from "../module/pool.js";

/**
 * @import { Bytes } from "../module/libfic.js"
 * @typedef {{ name: string, size: number, read: () => Promise<Bytes>, problem?: string }} Entry
 */

const DIGITS = new Int8Array(128).fill(-1);
for (const [value, digit] of [..."0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%]()*+-;[=>?@^_`{|}~"].entries()) {
  DIGITS[digit.charCodeAt(0)] = value;
}

/**
 * From base 85. A last group that is short is filled with the highest digit.
 * @param {string} text
 */
function fromText(text) {
  const bytes = new DataView(new ArrayBuffer(text.length + 4));
  let size = 0, count = 0, number = 0;
  for (let index = 0; index < text.length; index++) {
    const digit = DIGITS[text.charCodeAt(index) & 127];
    if (digit < 0) continue;
    number = number * 85 + digit;
    if (++count < 5) continue;
    bytes.setUint32(size, number);
    size += 4;
    count = number = 0;
  }
  bytes.setUint32(size, (number + 1) * 85 ** (5 - count) - 1);
  return new Uint8Array(bytes.buffer.slice(0, size + Math.max(count - 1, 0)));
}

/** @param {string} id */
const textOf = (id) => document.getElementById(id)?.textContent ?? "";

/** @returns {Entry[]} */
export function embeddedEntries() {
  /** @type {Omit<Entry, "read">[]} */
  const listed = JSON.parse(textOf("listed"));
  return listed.map((entry, number) => ({ ...entry, read: async () => fromText(textOf(`file${number}`)) }));
}

/** @param {string} name */
async function embeddedPart(name) {
  const text = textOf(name);
  if (!text) throw new Error("this page was made for other kinds of .fic file; “fic view -o viewer.html” writes one that opens any");
  return name.startsWith("fic") ? through(fromText(text), new DecompressionStream("deflate")) : fromText(text);
}

const startWorker = async () => workerOf(await embeddedPart("fic-worker.js"));

/** The list has a worker of its own, so that the picture never waits for it. */
export const [foreground, background] = [2, 1].map((size) => new Pool(size, startWorker, embeddedPart));
