// The other way of fic/view/packing.py.

/**
 * @param {Uint8Array<ArrayBuffer>} bytes
 * @param {CompressionStream | DecompressionStream} stream
 */
export async function through(bytes, stream) {
  return new Uint8Array(await new Response(new Blob([bytes]).stream().pipeThrough(stream)).arrayBuffer());
}

/** @param {Uint8Array<ArrayBuffer>} packed */
export async function unpackedTable(packed) {
  const [width, rows] = [packed[0], new DataView(packed.buffer, packed.byteOffset).getUint32(1)];
  const planes = await through(packed.subarray(5), new DecompressionStream("deflate"));
  const count = (planes.length - 2 * rows) / width;
  const table = new Uint8Array(16 * rows * width);
  for (let number = 0, from = 2 * rows; number < 16 * rows; number++) {
    const marks = planes[(number & 8 ? rows : 0) + (number >> 4)];
    if (!((marks >> (number & 7)) & 1)) continue;
    for (let byte = 0; byte < width; byte++) table[number * width + byte] = planes[from + byte * count];
    from++;
  }
  return table;
}
