// Pixels as a PNG file with the .fic file's colour chunks, so that a browser shows both alike.
import { FicError } from "./errors.js";
import { through } from "./packing.js";

/** @import { Bytes, Picture } from "./libfic.js" */

const [PROFILE, RESOLUTION, EXIF, XMP] = [1, 7, 8, 9];
const COPIED_CHUNKS = { gAMA: 2, cHRM: 3, cICP: 4, mDCV: 5, cLLI: 6 };
const COLOUR_TYPES = [0, 4, 2, 6]; // for one channel to four
const PAETH = 4;
const STORED_BLOCK = 65535;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/** @param {string} text */
const textBytes = (text) => Uint8Array.from(text, (letter) => letter.charCodeAt(0));
/** @param {number[]} numbers */
const bigEndian = (...numbers) => Uint8Array.from(numbers.flatMap((number) => [number >>> 24, number >>> 16, number >>> 8, number]));

/**
 * @param {string} name
 * @param {Bytes[]} pieces
 */
function pngChunk(name, pieces) {
  const named = [textBytes(name), ...pieces];
  let [crc, size] = [-1, -4];
  for (const piece of named) {
    for (let index = 0; index < piece.length; index++) crc = CRC_TABLE[(crc ^ piece[index]) & 255] ^ (crc >>> 8);
    size += piece.length;
  }
  return [bigEndian(size), ...named, bigEndian(~crc)];
}

/**
 * Each row after a byte for its filter, with its samples big-endian.
 * @param {Picture} picture
 */
function scanlines({ height, data }) {
  const bytes = new Uint8Array(data.buffer);
  const length = bytes.length / height;
  const lines = new Uint8Array(height * (length + 1));
  for (let from = 0, to = 1; from < bytes.length; from += length, to += length + 1) {
    if (data.BYTES_PER_ELEMENT === 1) lines.set(bytes.subarray(from, from + length), to);
    else for (let index = 0; index < length; index++) lines[to + index] = bytes[from + (index ^ 1)];
  }
  return lines;
}

/**
 * In place, and so from the end.
 * @param {Bytes} lines
 * @param {number} stride
 * @param {number} pixel Its size in bytes.
 */
function filterByPaeth(lines, stride, pixel) {
  for (let line = lines.length - stride; line >= 0; line -= stride) {
    lines[line] = PAETH;
    for (let place = line + stride - 1; place > line; place--) {
      const inner = place - line > pixel;
      const left = inner ? lines[place - pixel] : 0;
      const up = line ? lines[place - stride] : 0;
      const corner = line && inner ? lines[place - stride - pixel] : 0;
      const toLeft = Math.abs(up - corner), toUp = Math.abs(left - corner), toCorner = Math.abs(left + up - 2 * corner);
      lines[place] -= toLeft <= toUp && toLeft <= toCorner ? left : toUp <= toCorner ? up : corner;
    }
  }
  return lines;
}

/**
 * The pieces of a zlib stream that does not compress, which would take longer than decoding.
 * @param {Bytes} bytes
 */
function stored(bytes) {
  const pieces = [Uint8Array.of(0x78, 1)];
  let [low, high] = [1, 0];
  for (let first = 0; first < bytes.length; first += STORED_BLOCK) {
    const block = bytes.subarray(first, first + STORED_BLOCK);
    const size = block.length;
    pieces.push(Uint8Array.of(first + size === bytes.length ? 1 : 0, size, size >> 8, ~size, ~size >> 8), block);
    for (let index = 0; index < size; index++) high += low += block[index];
    [low, high] = [low % 65521, high % 65521];
  }
  return [...pieces, bigEndian((high << 16) | low)];
}

/**
 * What does not change the picture's looks.
 * @param {(Bytes | undefined)[]} metadata
 */
async function otherChunks({ [RESOLUTION]: dots, [EXIF]: exif, [XMP]: xmp }, scale = 1) {
  const chunks = [];
  if (dots) {
    const perMetre = [0, 4].map((place) => Math.round((scale * new DataView(dots.buffer).getFloat32(place)) / 0.0254));
    if (Math.max(...perMetre) < 2 ** 31) chunks.push(pngChunk("pHYs", [bigEndian(...perMetre), Uint8Array.of(1)]));
  }
  if (exif) chunks.push(pngChunk("eXIf", [await inflated(exif, "EXIF")]));
  if (xmp) chunks.push(pngChunk("iTXt", [textBytes("XML:com.adobe.xmp\0\0\0\0\0"), await inflated(xmp, "XMP")]));
  return chunks;
}

/**
 * @param {Bytes} chunk
 * @param {string} name
 */
async function inflated(chunk, name) {
  let room = 2 ** 26;
  const limited = new TransformStream({
    transform(piece, controller) {
      room -= piece.length;
      if (room < 0) controller.error();
      else controller.enqueue(piece);
    },
  });
  const { readable, writable } = new DecompressionStream("deflate");
  return through(chunk, { writable, readable: readable.pipeThrough(limited) }).catch(() => {
    throw new FicError("damaged", `the file is damaged: its ${name} is malformed`);
  });
}

/**
 * A file that is only to be shown is not compressed, and has no chunks but those of colour.
 * @param {Picture} picture Of uint8 or uint16.
 * @param {(Bytes | undefined)[]} metadata
 * @param {{ toKeep?: boolean, scale?: number }} options
 */
export async function pngOf(picture, metadata, { toKeep, scale }) {
  const { width, height, channels, data } = picture;
  const chunks = [pngChunk("IHDR", [bigEndian(width, height), Uint8Array.of(8 * data.BYTES_PER_ELEMENT, COLOUR_TYPES[channels - 1], 0, 0, 0)])];
  for (const [name, tag] of Object.entries(COPIED_CHUNKS)) {
    if (metadata[tag]) chunks.push(pngChunk(name, [metadata[tag]]));
  }
  if (metadata[PROFILE]) chunks.push(pngChunk("iCCP", [textBytes("ICC Profile\0\0"), metadata[PROFILE]]));
  if (toKeep) chunks.push(...(await otherChunks(metadata, scale)));
  const lines = scanlines(picture);
  const stream = toKeep
    ? [await through(filterByPaeth(lines, lines.length / height, channels * data.BYTES_PER_ELEMENT), new CompressionStream("deflate"))]
    : stored(lines);
  return new Blob([textBytes("\x89PNG\r\n\x1a\n"), ...chunks.flat(), ...pngChunk("IDAT", stream), ...pngChunk("IEND", [])], { type: "image/png" });
}
