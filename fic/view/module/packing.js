// The other way of fic/view/packing.py.

/**
 * @param {Uint8Array<ArrayBuffer>} bytes
 * @param {CompressionStream | DecompressionStream} stream
 */
export async function through(bytes, stream) {
  return new Uint8Array(await new Response(new Blob([bytes]).stream().pipeThrough(stream)).arrayBuffer());
}

/** @param {Uint8Array<ArrayBuffer>} packed */
export async function unpacked(packed) {
  const planes = await through(packed.subarray(1), new DecompressionStream("deflate"));
  const stride = packed[0];
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0, from = 0; plane < stride; plane++) {
    for (let to = plane; to < bytes.length; to += stride) bytes[to] = planes[from++];
  }
  return bytes;
}
