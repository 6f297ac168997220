"use strict";
// This script makes the page interactive: it adds the choice of a horizon, hides models, and
// replaces each plot of forecasts with a chart that zooms. The page reads well without it.
//
// Users' text reaches the page only through textContent and setAttribute, never as HTML.

// These match the packing in zoom_chart.rs.
const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
const MAX_CODE = 4095;

const MILLISECONDS_PER_DAY = 864e5;

// A chart's height, and the edges of the area in which its lines run, are in pixels.
const HEIGHT = 340;
const LEFT = 56;
const RIGHT_MARGIN = 6;
const TOP = 26;
const BOTTOM = 318;
const LETTER_WIDTH = 6.4;
const GRID_COLOUR = "#ebebeb";

// A chart zooms in no further than this many days.
const MIN_SPAN = 5;

// A shorter drag than this many pixels counts as a click, and does not zoom.
const MIN_DRAG = 8;

// Each button moves the first and the last day by these shares of the span between them.
const MOVES = [
  { name: "Zoom in", sign: "+", start: 0.25, end: -0.25 },
  { name: "Zoom out", sign: "\u2212", start: -0.5, end: 0.5 },
  { name: "Earlier", sign: "\u2190", start: -0.5, end: -0.5 },
  { name: "Later", sign: "\u2192", start: 0.5, end: 0.5 },
];

// This holds the indices of the models that the reader has switched off, as strings.
const hiddenModels = new Set();

function all(selector) {
  return [...document.querySelectorAll(selector)];
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

// Appends a new element to `parent`, and returns it.
function add(parent, tag, attributes = {}, text = "") {
  const isSvg = tag === "svg" || parent instanceof SVGElement;
  const element = isSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, value);
  }
  element.textContent = text;
  return parent.appendChild(element);
}

// Returns the least step of 1, 2 or 5 times a power of ten that is at least `minStep`.
function roundStep(minStep) {
  const powerOfTen = 10 ** Math.floor(Math.log10(minStep));
  return powerOfTen * [1, 2, 5, 10].find((factor) => factor * powerOfTen >= minStep);
}

// Turns a line's pairs of digits back into values. The code 0 is unknown, and 1 is zero.
function unpack(digits, largest, logRange) {
  const values = [];
  for (let index = 0; index < digits.length; index += 2) {
    const code = 64 * DIGITS.indexOf(digits[index]) + DIGITS.indexOf(digits[index + 1]);
    if (code === 0) {
      values.push(NaN);
    } else if (code === 1) {
      values.push(0);
    } else {
      values.push(largest * Math.exp(((code - MAX_CODE) * logRange) / (MAX_CODE - 1)));
    }
  }
  return values;
}

// A chart that takes the place of a block's picture. A day is known by its index in `days`.
class ZoomChart {
  constructor(block) {
    const data = JSON.parse(block.dataset.explorer);
    this.block = block;
    this.unit = data.unit;
    this.dated = data.dated;
    this.days = [];
    for (const step of data.daySteps) {
      this.days.push((this.days.at(-1) ?? 0) + step);
    }
    this.lines = [];
    for (const { name, style, digits } of data.lines) {
      this.lines.push({ name, ...style, values: unpack(digits, data.largest, data.logRange) });
    }

    // The chart shows the days from `first` to `last`, and values from zero to `ceiling`.
    this.first = 0;
    this.last = this.days.length - 1;
    this.ceiling = 1;
    this.width = 880;
    this.dragStart = null;
    this.cursor = null;

    block.replaceChildren();
    this.addBar(data.title);
    this.svg = add(block, "svg", { class: "chart", role: "img", "aria-label": data.title });
    this.tip = add(block, "div", { class: "tip", hidden: "" });
    this.svg.onpointermove = (event) => this.point(event);
    this.svg.onpointerdown = (event) => this.startDrag(event);
    this.svg.onpointerup = (event) => this.endDrag(event);
    this.svg.onpointerleave = () => this.leave();
    this.svg.onpointercancel = () => this.leave();
    this.svg.ondblclick = () => this.showAll();
  }

  // Adds the title and the buttons above the chart.
  addBar(title) {
    const bar = add(this.block, "div", { class: "bar" });
    add(bar, "h3", {}, title);
    for (const { name, sign, start, end } of MOVES) {
      add(bar, "button", { "aria-label": name }, sign).onclick = () => {
        const span = this.last - this.first;
        this.show(this.first + start * span, this.last + end * span);
      };
    }
    add(bar, "button", { "aria-label": "Show all days" }, "All").onclick = () => this.showAll();
  }

  label(index) {
    const day = this.days[index];
    if (!this.dated) return `row ${day}`;
    return new Date(day * MILLISECONDS_PER_DAY).toISOString().slice(0, 10);
  }

  shownLines() {
    return this.lines.filter((line) => !hiddenModels.has(String(line.model)));
  }

  x(index) {
    const span = Math.max(this.last - this.first, 1);
    return LEFT + ((this.width - LEFT - RIGHT_MARGIN) * (index - this.first)) / span;
  }

  y(value) {
    return BOTTOM - ((BOTTOM - TOP) * value) / this.ceiling;
  }

  // Shows the days from `from` to `to`, moved and widened as far as the data requires.
  show(from, to) {
    const lastDay = this.days.length - 1;
    const span = clamp(Math.round(to - from), MIN_SPAN, lastDay);
    this.first = clamp(Math.round(from), 0, lastDay - span);
    this.last = this.first + span;
    this.draw();
  }

  showAll() {
    this.show(0, this.days.length);
  }

  draw() {
    // A chart of a horizon that is not chosen has no width.
    this.width = this.block.clientWidth || this.width;
    this.ceiling = 1.03 * this.highestValue() || 1;
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${HEIGHT}`);
    this.svg.replaceChildren();
    this.drawAxes();
    this.drawLines();
    const band = { y: TOP, height: BOTTOM - TOP, width: 0, fill: "#0072b2", opacity: 0.3 };
    this.cursor = add(this.svg, "rect", band);
  }

  highestValue() {
    let highest = 0;
    for (const line of this.shownLines()) {
      for (let index = this.first; index <= this.last; index++) {
        if (line.values[index] > highest) highest = line.values[index];
      }
    }
    return highest;
  }

  drawAxes() {
    const step = roundStep(this.ceiling / 7);
    for (let tick = 0; tick * step <= this.ceiling; tick++) {
      const y = this.y(tick * step);
      const label = Number((tick * step).toPrecision(3));
      add(this.svg, "path", { d: `M${LEFT} ${y}H${this.width}`, stroke: GRID_COLOUR });
      add(this.svg, "text", { x: LEFT - 5, y: y + 4, "text-anchor": "end" }, label);
    }
    const dayTicks = Math.max(Math.floor(this.width / 130), 2);
    for (let tick = 0; tick < dayTicks; tick++) {
      const index = Math.round(this.first + ((this.last - this.first) * (tick + 0.5)) / dayTicks);
      const x = this.x(index);
      add(this.svg, "path", { d: `M${x} ${TOP}V${BOTTOM + 4}`, stroke: GRID_COLOUR });
      add(this.svg, "text", { x, y: BOTTOM + 17, "text-anchor": "middle" }, this.label(index));
    }
    const turned = { x: -HEIGHT / 2, y: 11, transform: "rotate(-90)", "text-anchor": "middle" };
    add(this.svg, "text", turned, this.unit);
  }

  // Draws each line, and its entry in the legend if there is room for that.
  drawLines() {
    let legendX = LEFT;
    for (const { name, colour, dash, values } of this.shownLines()) {
      const pen = {
        stroke: colour,
        "stroke-dasharray": dash,
        "stroke-linejoin": "round",
        fill: "none",
      };
      add(this.svg, "path", { class: "line", d: this.path(values), "stroke-width": 1.2, ...pen });
      const nameWidth = LETTER_WIDTH * name.length;
      if (legendX + 19 + nameWidth < this.width) {
        add(this.svg, "path", { d: `M${legendX} 10h15`, "stroke-width": 2.5, ...pen });
        add(this.svg, "text", { x: legendX + 19, y: 14 }, name);
      }
      legendX += 36 + nameWidth;
    }
  }

  // Passes through the lowest and the highest value in each pixel, so that no spike is lost.
  path(values) {
    const daysPerPixel = Math.ceil((this.last - this.first + 1) / this.width);
    let path = "";
    let command = "M";
    for (let index = this.first; index <= this.last; index += daysPerPixel) {
      const end = Math.min(index + daysPerPixel, this.last + 1);
      const known = values.slice(index, end).filter(Number.isFinite);
      if (known.length === 0) {
        command = "M";
        continue;
      }
      const extremes = [Math.min(...known), Math.max(...known)];
      if (known[0] > known.at(-1)) extremes.reverse();
      const x = this.x(index).toFixed(1);
      path += command + extremes.map((value) => `${x} ${this.y(value).toFixed(1)}`).join(" ");
      command = "L";
    }
    return path;
  }

  dayUnder(event) {
    const offset = event.clientX - this.svg.getBoundingClientRect().left - LEFT;
    const share = clamp(offset / (this.width - LEFT - RIGHT_MARGIN), 0, 1);
    return Math.round(this.first + (this.last - this.first) * share);
  }

  // Marks the day under the pointer, or the days being dragged over, and shows that day's values.
  point(event) {
    const index = this.dayUnder(event);
    const x = this.x(index);
    const startX = this.x(this.dragStart ?? index);
    this.cursor.setAttribute("x", Math.min(x, startX) - 0.75);
    this.cursor.setAttribute("width", Math.abs(x - startX) + 1.5);

    this.tip.replaceChildren();
    add(this.tip, "strong", {}, this.label(index));
    for (const { name, colour, values } of this.shownLines()) {
      const row = add(this.tip, "div");
      add(row, "b", {}, Number.isFinite(values[index]) ? values[index].toPrecision(3) : "n/a");
      add(row, "i", { style: `border-top: 3px solid ${colour}` });
      row.append(name);
    }
    this.tip.hidden = false;
    const left = x > this.width / 2 ? x - this.tip.offsetWidth - 12 : x + 12;
    this.tip.style.left = `${Math.max(left, 0)}px`;
  }

  startDrag(event) {
    this.dragStart = this.dayUnder(event);
    this.svg.setPointerCapture(event.pointerId);
    this.point(event);
  }

  endDrag(event) {
    const end = this.dayUnder(event);
    const start = this.dragStart ?? end;
    this.dragStart = null;
    if (Math.abs(this.x(end) - this.x(start)) > MIN_DRAG) {
      this.show(Math.min(start, end), Math.max(start, end));
    }
  }

  leave() {
    this.dragStart = null;
    this.tip.hidden = true;
    this.cursor.setAttribute("width", 0);
  }
}

const charts = all("[data-explorer]").map((block) => new ZoomChart(block));

function drawCharts() {
  for (const chart of charts) chart.draw();
}

function chooseHorizon(horizon) {
  for (const button of all("[data-choose]")) {
    button.setAttribute("aria-pressed", button.dataset.choose === horizon);
  }
  for (const block of all("[data-horizon]")) {
    block.classList.toggle("other", block.dataset.horizon !== horizon);
  }
  drawCharts();
}

function toggleModel(button) {
  const model = button.dataset.toggle;
  const hide = !hiddenModels.has(model);
  if (hide) {
    hiddenModels.add(model);
  } else {
    hiddenModels.delete(model);
  }
  button.setAttribute("aria-pressed", !hide);
  for (const line of all(`[data-model="${model}"]`)) {
    line.classList.toggle("off", hide);
  }
  drawCharts();
}

for (const button of all("[data-choose]")) {
  button.onclick = () => chooseHorizon(button.dataset.choose);
}
for (const button of all("[data-toggle]")) {
  button.onclick = () => toggleModel(button);
}
for (const controls of all("#controls")) {
  controls.hidden = false;
}
addEventListener("resize", drawCharts);
drawCharts();
document.querySelector("[data-choose]")?.click();
