// Reading the bytes that the page holds as text.
import { through } from "../module/packing.js";

const DIGITS = new Int8Array(128).fill(-1);
for (const [value, digit] of [..."0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%]()*+-;[=>?@^_`{|}~"].entries()) {
  DIGITS[digit.charCodeAt(0)] = value;
}

/**
 * From base 85. A last group that is short is filled with the highest digit.
 * @param {string} text
 */
export function fromText(text) {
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
export const textOf = (id) => document.getElementById(id)?.textContent ?? "";

/** @param {string} text */
export const inflatedText = (text) => through(fromText(text), new DecompressionStream("deflate"));
