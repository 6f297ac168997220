"use strict";
// Users' text reaches the page through textContent alone.
const all = (selector) => [...document.querySelectorAll(selector)];
const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
const off = new Set();

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  element.textContent = text;
  return parent.appendChild(element);
}

function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
}

// Replaces a block's picture with a chart that zooms, and gives the function that draws it.
function explore(block) {
  const { title, unit, dated, steps, largest, depth, lines: packed } = JSON.parse(block.dataset.explorer);
  let day = 0;
  const days = steps.map((step) => (day += step));
  const label = (at) => (dated ? new Date(days[at] * 864e5).toISOString().slice(0, 10) : `row ${days[at]}`);
  const lines = packed.map(([name, style, digits]) => {
    const codes = days.map((_, at) => 64 * DIGITS.indexOf(digits[2 * at]) + DIGITS.indexOf(digits[2 * at + 1]));
    const values = codes.map((code) => (code > 1 ? largest * Math.exp(((code - 4095) * depth) / 4094) : code ? 0 : NaN));
    return { name, ...style, values };
  });
  const shown = () => lines.filter((line) => !off.has(String(line.model)));
  const [HEIGHT, LEFT, TOP, BOTTOM] = [340, 56, 26, 318];
  let [first, last, width, dragged, cursor] = [0, days.length - 1, 880, null, null];

  block.replaceChildren();
  const bar = add(block, "div", { class: "bar" });
  add(bar, "h3", {}, title);
  const svg = add(block, "svg", { class: "chart", role: "img", "aria-label": title });
  const tip = add(block, "div", { class: "tip", hidden: "" });
  const x = (at) => LEFT + ((width - LEFT - 6) * (at - first)) / Math.max(last - first, 1);

  function show(from, to) {
    const span = Math.min(Math.max(Math.round(to - from), 5), days.length - 1);
    first = Math.min(Math.max(Math.round(from), 0), days.length - 1 - span);
    last = first + span;
    draw();
  }

  // The lowest and highest value in each pixel, so that no spike is lost.
  function path(values, y) {
    const run = Math.ceil((last - first + 1) / width);
    let [text, pen] = ["", "M"];
    for (let at = first; at <= last; at += run) {
      const known = values.slice(at, Math.min(at + run, last + 1)).filter(Number.isFinite);
      const ends = [Math.min(...known), Math.max(...known)];
      if (known[0] > known.at(-1)) ends.reverse();
      if (known.length) text += pen + ends.map((value) => `${x(at).toFixed(1)} ${y(value).toFixed(1)}`).join(" ");
      pen = known.length ? "L" : "M";
    }
    return text;
  }

  function draw() {
    width = block.clientWidth || width;
    svg.setAttribute("viewBox", `0 0 ${width} ${HEIGHT}`);
    svg.replaceChildren();
    const highest = (line) => line.values.slice(first, last + 1).reduce((most, own) => (own > most ? own : most), 0);
    const top = 1.03 * Math.max(...shown().map(highest)) || 1;
    const [y, step] = [(value) => BOTTOM - ((BOTTOM - TOP) * value) / top, roundStep(top / 7)];
    for (let tick = 0; tick * step <= top; tick++) {
      add(svg, "path", { d: `M${LEFT} ${y(tick * step)}H${width}`, stroke: "#ebebeb" });
      add(svg, "text", { x: LEFT - 5, y: y(tick * step) + 4, "text-anchor": "end" }, +(tick * step).toPrecision(3));
    }
    const marks = Math.max(Math.floor(width / 130), 2);
    for (let mark = 0; mark < marks; mark++) {
      const at = Math.round(first + ((last - first) * (mark + 0.5)) / marks);
      add(svg, "path", { d: `M${x(at)} ${TOP}V${BOTTOM + 4}`, stroke: "#ebebeb" });
      add(svg, "text", { x: x(at), y: BOTTOM + 17, "text-anchor": "middle" }, label(at));
    }
    add(svg, "text", { x: -HEIGHT / 2, y: 11, transform: "rotate(-90)", "text-anchor": "middle" }, unit);
    let legend = LEFT;
    for (const { name, colour, dash, values } of shown()) {
      const stroke = { stroke: colour, "stroke-dasharray": dash, fill: "none", "stroke-linejoin": "round" };
      add(svg, "path", { class: "line", d: path(values, y), "stroke-width": 1.2, ...stroke });
      if (legend + 19 + 6.4 * name.length < width) {
        add(svg, "path", { d: `M${legend} 10h15`, "stroke-width": 2.5, ...stroke });
        add(svg, "text", { x: legend + 19, y: 14 }, name);
      }
      legend += 36 + 6.4 * name.length;
    }
    cursor = add(svg, "rect", { y: TOP, height: BOTTOM - TOP, width: 0, fill: "#0072b2", opacity: 0.3 });
  }

  function under(event) {
    const share = (event.clientX - svg.getBoundingClientRect().left - LEFT) / (width - LEFT - 6);
    return Math.round(first + (last - first) * Math.min(Math.max(share, 0), 1));
  }

  function point(event) {
    const at = under(event);
    cursor.setAttribute("x", x(Math.min(at, dragged ?? at)) - 0.75);
    cursor.setAttribute("width", Math.abs(x(at) - x(dragged ?? at)) + 1.5);
    tip.replaceChildren();
    add(tip, "strong", {}, label(at));
    for (const { name, colour, values } of shown()) {
      const row = add(tip, "div");
      add(row, "b", {}, Number.isFinite(values[at]) ? values[at].toPrecision(3) : "n/a");
      add(row, "i", { style: `border-top: 3px solid ${colour}` });
      row.append(name);
    }
    tip.hidden = false;
    tip.style.left = `${Math.max(x(at) > width / 2 ? x(at) - tip.offsetWidth - 12 : x(at) + 12, 0)}px`;
  }

  svg.onpointermove = point;
  svg.onpointerdown = (event) => {
    dragged = under(event);
    svg.setPointerCapture(event.pointerId);
    point(event);
  };
  svg.onpointerup = (event) => {
    const [from, to] = [dragged ?? under(event), under(event)].sort((a, b) => a - b);
    dragged = null;
    if (x(to) - x(from) > 8) show(from, to);
  };
  svg.onpointerleave = svg.onpointercancel = () => {
    [dragged, tip.hidden] = [null, true];
    cursor.setAttribute("width", 0);
  };
  svg.ondblclick = () => show(0, days.length);
  // Each button moves both ends by a share of the span.
  const moves = [["Zoom in", "+", 0.25, -0.25], ["Zoom out", "\u2212", -0.5, 0.5], ["Earlier", "\u2190", -0.5, -0.5], ["Later", "\u2192", 0.5, 0.5]];
  for (const [name, sign, start, end] of moves) {
    add(bar, "button", { "aria-label": name }, sign).onclick = () => show(first + start * (last - first), last + end * (last - first));
  }
  add(bar, "button", { "aria-label": "Show all days" }, "All").onclick = svg.ondblclick;
  return draw;
}

const charts = all("[data-explorer]").map(explore);
const redraw = () => charts.forEach((draw) => draw());

function choose(horizon) {
  all("[data-choose]").forEach((button) => button.setAttribute("aria-pressed", button.dataset.choose === horizon));
  all("[data-horizon]").forEach((block) => block.classList.toggle("other", block.dataset.horizon !== horizon));
  redraw();
}

all("[data-choose]").forEach((button) => (button.onclick = () => choose(button.dataset.choose)));
for (const button of all("[data-toggle]")) {
  button.onclick = () => {
    const model = button.dataset.toggle;
    if (!off.delete(model)) off.add(model);
    button.setAttribute("aria-pressed", !off.has(model));
    all(`[data-model="${model}"]`).forEach((line) => line.classList.toggle("off", off.has(model)));
    redraw();
  };
}
all("#controls").forEach((controls) => (controls.hidden = false));
addEventListener("resize", redraw);
redraw();
all("[data-choose]")[0]?.click();
