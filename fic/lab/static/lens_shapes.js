// A lens as a shape on the page: what its map [a, b, c, d, e, f] makes of a frame.

export const apply = ([a, b, c, d, e, f], [x, y]) => [a * x + b * y + e, c * x + d * y + f];
export const minus = (p, q) => [p[0] - q[0], p[1] - q[1]];

/** Where a lens takes the frame's point (u, v), both from 0 to 1. */
export function placeOf(map, [left, bottom, right, top], [u, v]) {
  return apply(map, [left + u * (right - left), bottom + v * (top - bottom)]);
}

export const cornersOf = (map, frame) => [[0, 0], [1, 0], [1, 1], [0, 1]].map((place) => placeOf(map, frame, place));
export const centreOf = (map, frame) => placeOf(map, frame, [0.5, 0.5]);
export const areaOf = ([a, b, c, d]) => Math.abs(a * d - b * c);
export const moved = ([a, b, c, d, e, f], [dx, dy]) => [a, b, c, d, e + dx, f + dy];

/** The lens with another matrix, and its centre where it was. */
function about(map, frame, matrix) {
  const changed = [...matrix, 0, 0];
  return moved(changed, minus(centreOf(map, frame), centreOf(changed, frame)));
}

export function turned(map, frame, angle, scale = 1) {
  const [a, b, c, d] = map;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)].map((part) => scale * Number(part.toFixed(15)));
  return about(map, frame, [cos * a - sin * c, cos * b - sin * d, sin * a + cos * c, sin * b + cos * d]);
}

export const mirrored = (map, frame) => about(map, frame, [-map[0], map[1], -map[2], map[3]]);
export const sheared = (map, frame, by) => about(map, frame, [map[0], map[1] + by * map[0], map[2], map[3] + by * map[2]]);

/** Move the middle of the right (axis 0) or top (axis 1) edge, and leave the opposite edge. */
export function stretched(map, frame, axis, point) {
  const place = axis ? [0.5, 0] : [0, 0.5];
  const anchor = placeOf(map, frame, place);
  const changed = [...map];
  [changed[axis], changed[2 + axis]] = minus(point, anchor).map((part) => part / (frame[2 + axis] - frame[axis]));
  return moved(changed, minus(anchor, placeOf(changed, frame, place)));
}

/** Whether a point is on a lens, or within `slack` of one that is flat. */
export function covers(map, frame, point, slack) {
  const corners = cornersOf(map, frame);
  const sides = corners.map((corner, index) => {
    const [edge, offset] = [minus(corners[(index + 1) % 4], corner), minus(point, corner)];
    const along = Math.min(Math.max((edge[0] * offset[0] + edge[1] * offset[1]) / (edge[0] ** 2 + edge[1] ** 2 || 1), 0), 1);
    return { turn: Math.sign(edge[0] * offset[1] - edge[1] * offset[0]), distance: Math.hypot(offset[0] - along * edge[0], offset[1] - along * edge[1]) };
  });
  return sides.some((side) => side.distance < slack) || Math.abs(sides.reduce((sum, side) => sum + side.turn, 0)) === 4;
}
