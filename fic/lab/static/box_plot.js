// The box counts on logarithmic axes, with the fitted line.
const [LEFT, RIGHT, TOP, BOTTOM] = [50, 292, 10, 172]; // in the drawing's view box
const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

/** `chosen` is the number of boxes across in the grid on show, whose point gets a ring. */
export function plotBoxes(drawing, { across, counts, fitted, dimension }, chosen, label) {
  const [xs, ys] = [across.map(Math.log10), counts.map(Math.log10)];
  const [wide, high] = [Math.max(...xs) + 0.1, Math.max(...ys, 1) + 0.3];
  const toX = (x) => LEFT + (x / wide) * (RIGHT - LEFT);
  const toY = (y) => BOTTOM - (y / high) * (BOTTOM - TOP);
  const powers = (most) => [...Array(Math.floor(most) + 1).keys()];
  const named = (power) => (power < 4 ? 10 ** power : `10${RAISED[power]}`);
  const used = [...xs.keys()].filter((index) => fitted[index]);
  const level = used.reduce((total, index) => total + ys[index] - dimension * xs[index], 0) / used.length;
  const [first, last] = [xs[0], xs.at(-1)];
  drawing.replaceChildren(
    ...powers(wide).flatMap((x) => [shape("path", { class: "rule", d: `M${toX(x)} ${TOP}V${BOTTOM}` }), shape("text", { x: toX(x), y: BOTTOM + 14 }, named(x))]),
    ...powers(high).flatMap((y) => [shape("path", { class: "rule", d: `M${LEFT} ${toY(y)}H${RIGHT}` }), shape("text", { x: LEFT - 17, y: toY(y) + 4 }, named(y))]),
    shape("text", { x: (LEFT + RIGHT) / 2, y: BOTTOM + 30 }, "1 / side of a box"),
    shape("text", { transform: `translate(10 ${(TOP + BOTTOM) / 2}) rotate(-90)` }, "boxes counted"),
    ...xs.map((x, index) => shape("circle", { class: fitted[index] ? "fitted" : "unused", cx: toX(x), cy: toY(ys[index]), r: 2.5 })),
    shape("path", { class: "slope", d: `M${toX(first)} ${toY(level + dimension * first)}L${toX(last)} ${toY(level + dimension * last)}` }),
    shape("circle", { class: "chosen", cx: toX(Math.log10(chosen)), cy: toY(ys[across.indexOf(chosen)]), r: 6 }),
    shape("text", { class: "result", x: LEFT + 8, y: TOP + 16 }, label),
  );
}
