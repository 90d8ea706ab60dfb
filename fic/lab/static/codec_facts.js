// What the codec tab says about a file, its search and the decoder's steps.
import { counted, element, grouped, showText } from "./basics.js";
import { showFacts } from "./page.js";

const percent = (share) => `${(100 * share).toFixed(1)}%`;

export const sizeAndFidelity = (bytes, psnr) => `${grouped(bytes)} bytes, ${psnr === null ? "exact" : `${psnr.toFixed(1)} dB`}`;

export function showFile(parts, { facts, search, note }) {
  const [plane] = facts.planes;
  const families = [["Area from copies", percent(plane.copied_area)], ["Area from borders", percent(plane.extended_area)]];
  showFacts(parts.facts, [
    ["Bits per pixel", facts.bpp.toFixed(3)],
    [plane.role === "luma" ? "Range blocks (brightness)" : "Range blocks", grouped(plane.blocks)],
    ["Area from domain blocks", percent(plane.mapped_area)],
    ...(facts.textbook ? [["Domain step", counted(facts.textbook.domain_step, "pixel")]] : families),
    ...(facts.hybrid ? [["Bits in DCT coefficients", `${Math.round(100 * facts.dct_share)}%`]] : []),
    ["Contraction factor c", facts.contraction_factor.toFixed(4)],
  ]);
  parts.coderName.textContent = facts.textbook ? "Textbook coder" : "fic's own coder";
  showText(parts.effort, search && `The last search made ${counted(search.comparisons, "comparison")} of a range block with a domain block, in ${search.seconds.toFixed(2)} seconds.`);
  showText(parts.note, note && `A note on this photograph: ${note}.`);
}

export function showPeer(parts, { facts, jpeg }, peer) {
  const choice = jpeg.bytes > facts.bytes ? "JPEG cannot make a file as small as the .fic file, so this is its smallest." : "This is the best JPEG file that is no larger than the .fic file.";
  parts.peerCaption.textContent = peer === "jpeg" ? sizeAndFidelity(jpeg.bytes, jpeg.psnr) : `${facts.width}×${facts.height} pixels`;
  parts.peerNote.textContent = `${peer === "jpeg" ? choice : "This is the picture that was encoded."} The figure in dB is the PSNR: the higher it is, the nearer a picture is to the original.`;
}

/** A row for each step so far, with the latest in view. */
export function showSteps(parts, rows = []) {
  const grown = rows.length !== parts.readings.children.length;
  parts.stepCard.hidden = !rows.length;
  parts.readings.replaceChildren(...rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)))));
  if (grown) parts.stepList.scrollTop = parts.stepList.scrollHeight;
}
