"use strict";
// Draws the charts that charts.py packed. Text from a result reaches the page only as textContent.
const COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f", "#bcbd22",
  "#17becf", "#393b79", "#ad494a", "#111", "#111"];
const UNITS = [[31536000, 31536000, "years"], [259200, 86400, "days"], [10800, 3600, "h"], [600, 60, "min"],
  [0.1, 1, "s"], [1e-3, 1e-3, "ms"], [0, 1e-6, "µs"]];
const LEFT = 76, RIGHT = 44, TOP = 6, BOTTOM = 22, GAP = 65535;

function add(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function bytes(text) {
  return Uint8Array.from(atob(text), c => c.charCodeAt(0)).buffer;
}

function unpack({low, step, levels}) {
  return Float64Array.from(new Uint16Array(bytes(levels)), level => level === GAP ? NaN : low + step * level);
}

// The index of the last time at or before t.
function indexAt(time, t) {
  let low = 0, high = time.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (time[middle] <= t) low = middle; else high = middle;
  }
  return low;
}

// The value with as many digits as `step` resolves.
function format(value, step) {
  if (Number.isNaN(value)) return "–";
  if (Math.abs(value) < step / 2) return "0";
  const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(step)) + 1;
  return String(Number(value.toPrecision(Math.min(Math.max(digits, 1), 12))));
}

function ticks(low, high, count) {
  const rough = (high - low) / count, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find(factor => factor * decade >= rough), found = [];
  for (let k = Math.ceil(low / step); k * step <= high && found.length < 30; k++) {
    found.push([k * step, format(k * step, step)]);
  }
  return found;
}

class Panel {
  constructor(chart, parent, data) {
    Object.assign(this, data, {chart, values: data.curves.map(unpack), hidden: new Set()});
    const box = add(parent, "div", {className: "panel"});
    add(box, "h3", {textContent: data.label});
    this.canvas = add(box, "canvas", {role: "img", ariaLabel: data.label});
    if (this.lanes) this.canvas.style.height = `${Math.max(90, 30 + 20 * this.names.length)}px`;
    const legend = add(box, "div", {className: "legend"});
    this.buttons = this.names.map((name, k) => {
      const button = add(legend, "button", {textContent: name, title: name});
      button.style.borderColor = COLOURS[k];
      button.onclick = () => {
        if (!this.hidden.delete(k)) this.hidden.add(k);
        button.setAttribute("aria-pressed", !this.hidden.has(k));
        this.draw();
      };
      return button;
    });
    this.listen();
  }

  timeAt(event) {
    const share = (event.offsetX - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT), [from, to] = this.chart.view;
    return from + Math.min(Math.max(share, 0), 1) * (to - from);
  }

  listen() {
    const {canvas, chart} = this;
    canvas.onpointerdown = event => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      chart.drag = {x: event.offsetX, time: this.timeAt(event), pans: event.shiftKey};
    };
    canvas.onpointermove = event => {
      chart.cursor = this.timeAt(event);
      const shift = chart.drag?.pans ? chart.drag.time - chart.cursor : 0;
      chart.show(chart.view[0] + shift, chart.view[1] + shift);
    };
    canvas.onpointerup = event => {
      const drag = chart.drag, time = this.timeAt(event);
      chart.drag = null;
      if (drag && !drag.pans && Math.abs(event.offsetX - drag.x) > 4) {
        chart.show(Math.min(drag.time, time), Math.max(drag.time, time));
      }
    };
    canvas.onpointerleave = canvas.onpointercancel = () => {
      chart.cursor = chart.drag = null;
      chart.draw();
    };
    canvas.ondblclick = () => chart.show(...chart.whole);
    canvas.addEventListener("wheel", event => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const at = this.timeAt(event), factor = event.deltaY > 0 ? 1.25 : 0.8;
      chart.show(...chart.view.map(end => at + (end - at) * factor));
    }, {passive: false});
  }

  level(k, index) {
    return this.lanes ? 0.7 * this.values[k][index] - k : this.values[k][index];
  }

  range(shown, first, last) {
    let low = Infinity, high = -Infinity;
    for (const k of shown) {
      for (let index = first; index <= last; index++) {
        const value = this.level(k, index);
        if (value < low) low = value;
        if (value > high) high = value;
      }
    }
    if (low > high) return [0, 1];
    const margin = high - low > 1e-10 * Math.abs(high) ? 0.05 * (high - low) : 0.01 * Math.abs(high) || 1;
    return [low - margin, high + margin];
  }

  draw() {
    const {canvas, chart} = this, {time, view: [from, to]} = chart;
    const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
    if (!width) return;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const first = indexAt(time, from), last = Math.min(indexAt(time, to) + 1, time.length - 1);
    const shown = [...this.names.keys()].filter(k => !this.hidden.has(k)), [low, high] = this.range(shown, first, last);
    const right = width - RIGHT, bottom = height - BOTTOM;
    const x = t => LEFT + (t - from) / (to - from) * (right - LEFT);
    const y = value => bottom - (value - low) / (high - low) * (bottom - TOP);
    const fill = (colour, ...box) => { pen.fillStyle = colour; pen.fillRect(...box); };
    const write = (words, align, ...place) => {
      Object.assign(pen, {fillStyle: "#566070", font: "11px system-ui, sans-serif", textAlign: align});
      pen.fillText(words, ...place);
    };

    for (const [value, words] of this.lanes ? shown.map(k => [-k, this.names[k]]) : ticks(low, high, 6)) {
      fill("#e8ebef", LEFT, y(value), right - LEFT, 1);
      write(words, "right", LEFT - 6, y(value) + (this.lanes ? 0 : 4), LEFT - 8);
    }
    const [, size, unit] = chart.unit(), count = Math.max((right - LEFT) / 80, 2);
    for (const [value, words] of ticks(from / size, to / size, count)) {
      fill("#e8ebef", x(value * size), TOP, 1, bottom - TOP);
      write(words, "center", x(value * size), height - 7);
    }
    write(unit, "right", width - 1, height - 7);

    pen.beginPath();
    pen.rect(LEFT, TOP, right - LEFT, bottom - TOP);
    pen.clip();
    pen.lineJoin = "round";
    for (const k of shown) {
      pen.strokeStyle = COLOURS[k];
      pen.lineWidth = this.band && k < this.names.length - 2 ? 0.8 : 1.4;
      pen.beginPath();
      for (let index = first, before = NaN; index <= last; index++) {
        const at = x(time[index]), level = y(this.level(k, index));
        if (this.held && !chart.thinned) pen.lineTo(at, before);
        if (Number.isNaN(before)) pen.moveTo(at, level); else pen.lineTo(at, level);
        before = level;
      }
      pen.stroke();
      if (first === last) fill(COLOURS[k], x(time[first]), y(this.level(k, first)) - 2, 5, 5);
    }

    const pointed = chart.cursor === null ? null : indexAt(time, chart.cursor);
    if (pointed !== null) fill("#566070", x(time[pointed]), TOP, 1, bottom - TOP);
    if (chart.drag && !chart.drag.pans && pointed !== null) {
      fill("#1f77b433", x(chart.drag.time), TOP, x(chart.cursor) - x(chart.drag.time), bottom - TOP);
    }
    this.buttons.forEach((button, k) => {
      const value = this.values[k][pointed], step = 10 * this.curves[k].step || 1e-5 * Math.abs(value) || 1;
      button.textContent = this.names[k] + (pointed === null ? "" : `: ${format(value, step)}`);
    });
  }
}

class Chart {
  constructor(parent, data) {
    const box = add(parent, data.folded ? "details" : "section"), time = new Float64Array(bytes(data.time));
    const origin = data.fromStart ? time[0] : 0;
    add(box, data.folded ? "summary" : "h2",
      {textContent: data.title + (origin ? ` from ${format(origin, 1e-9)} s` : "")});
    this.time = time.map(t => t - origin);
    this.whole = [this.time[0], this.time.at(-1) > this.time[0] ? this.time.at(-1) : this.time[0] + 1];
    Object.assign(this, {view: this.whole, cursor: null, drag: null, thinned: data.thinned});
    const hint = add(box, "p", {className: "hint", textContent: "Drag to zoom, Shift-drag to pan, " +
      "double-click to reset. Click a name to hide its curve." +
      (data.thinned ? ` Of every ${data.thinned} rows, the lowest and highest are drawn.` : "")});
    add(hint, "button", {textContent: "Reset", onclick: () => this.show(...this.whole)});
    this.status = add(box, "p", {className: "hint status"});
    this.panels = data.panels.map(panel => new Panel(this, box, panel));
    new ResizeObserver(() => this.draw()).observe(box);
    box.ontoggle = () => this.draw();
  }

  unit() {
    return UNITS.find(([least]) => this.view[1] >= least);
  }

  show(from, to) {
    const [start, end] = this.whole, span = Math.min(Math.max(to - from, 1e-7 * (end - start)), end - start);
    from = Math.min(Math.max(from, start), end - span);
    this.view = [from, from + span];
    this.draw();
  }

  draw() {
    const [, size, unit] = this.unit(), [from, to] = this.view;
    const words = t => format(t / size, (to - from) / size / 1000);
    const pointed = this.cursor === null ? "" : `; values at ${words(this.time[indexAt(this.time, this.cursor)])} ${unit}`;
    this.status.textContent = `Time from ${words(from)} to ${words(to)} ${unit}${pointed}`;
    for (const panel of this.panels) panel.draw();
  }
}

for (const data of JSON.parse(document.getElementById("data").textContent)) {
  new Chart(document.getElementById("charts"), data);
}
