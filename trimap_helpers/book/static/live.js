// A live figure: its controls, its pointer and its frames. The kernel is all that knows the map.
"use strict";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const typedParameter = (text) => ({ text, value: readFormula(text) });

// How α and β are set. Their value is {text, value}, and lies on a circle.
const PARAMETER = {
  low: 0, high: 1, step: "any",
  fromNumber: (x) => typedParameter(String(Number(Math.min(1, Math.max(0, x)).toFixed(6)))),
  fromText: typedParameter,
  toNumber: ({ value }) => value,
  toText: ({ text }) => text,
  warp: (x) => x,
  unwarp: (x) => x,
};

// The same for a slider.
function sliderRule({ low, high, log, whole }) {
  const fromNumber = (x) => Math.min(high, Math.max(low, whole ? Math.round(x) : x));
  function fromText(text) {
    const x = text.trim() ? Number(text.replace("−", "-")) : NaN;
    if (x === fromNumber(x)) return x;
    throw new Error(`it must be a ${whole ? "whole " : ""}number from ${low} to ${high}`);
  }
  return {
    low, high, fromNumber, fromText,
    step: whole && !log ? 1 : "any",
    toNumber: (x) => x,
    toText: (x) => String(whole ? x : Number(x.toPrecision(9))),
    warp: log ? Math.log10 : (x) => x,
    unwarp: log ? (x) => Number((10 ** x).toPrecision(4)) : (x) => x,
  };
}

class LiveFigure {
  record = null; // the last frame
  milliseconds = 0; // that its kernel took
  #rules = {};
  #rows = {};
  #refusals = {};
  #axes = {};
  #worker;
  #watch;
  #visible = false;
  #busy = false; // the worker has a frame in hand
  #stale = true; // a control has moved since that was asked for
  #running; // the slider plays, or else the kernel goes on while it has more to do
  #player; // the name of the slider that plays

  // onChange(values, changed) hears of what the reader does.
  constructor(figure, onChange) {
    this.figure = figure;
    this.values = { ...figure.start };
    this.onChange = onChange;
    this.#player = Object.keys(figure.controls).find((name) => figure.controls[name].play);
    this.#running = !this.#player && !matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.readout = element("output");
    this.pointer = element("span");
    this.note = element("p", { className: "tm-note", role: "status" });
    this.root = element("div", { className: "tm-desk" },
      element("div", { className: "tm-stage" }, ...Object.keys(figure.panels).map((name) => this.#panel(name))),
      element("p", { className: "tm-readout" }, this.readout, this.pointer),
      element("div", { className: "tm-buttons" }, ...this.#buttons()),
      element("div", { className: "tm-sliders" }, ...this.#sliders()),
      this.note);
    this.readout.ariaLive = "off";
    this.root.onkeydown = (event) => event.stopPropagation(); // the page has keys of its own
    this.#watch = new IntersectionObserver((seen) => {
      this.#visible = seen.at(-1).isIntersecting;
      if (!this.#visible && this.#player) this.#play(false);
      this.#ask();
    });
    this.#watch.observe(this.root);
    new ResizeObserver(() => this.#draw()).observe(this.root);
    this.set(this.values);
  }

  // Move some controls. The input that they came from is left as the reader has it.
  set(changed, source) {
    for (const [name, value] of Object.entries(changed)) {
      if (!(name in this.values)) continue;
      this.#stale ||= JSON.stringify(value) !== JSON.stringify(this.values[name]);
      this.values[name] = value;
      this.#rows[name]?.(source);
    }
    this.#tell();
    this.#ask();
  }

  close() {
    this.#visible = false;
    this.#watch.disconnect();
    this.#worker?.terminate();
  }

  #change(changed, source) {
    this.set(changed, source);
    this.onChange({ ...this.values }, changed);
  }

  #number(name) {
    return this.#rules[name]?.toNumber(this.values[name]) ?? this.values[name];
  }

  #buttons() {
    const { controls, parameters, examples, home, start } = this.figure;
    const button = (label, onclick) => element("button", { type: "button", onclick }, label);
    this.playButton = button("Play", () => this.#play(!this.#isMoving()));
    this.playButton.className = "tm-play";
    this.playButton.hidden = !this.#player; // until a kernel says that it has more to do
    const buttons = [this.playButton];
    for (const [name, { kind, label }] of Object.entries(controls)) {
      if (kind === "Button") buttons.push(button(label, () => this.#change({ [name]: this.values[name] + 1 })));
    }
    const names = Object.keys(parameters), letters = Object.values(parameters).join(", ");
    const restore = () => this.#change(Object.fromEntries(names.map((name) => [name, start[name]])));
    if (letters) buttons.push(button(`${home} ${letters}`, restore));
    if (Object.keys(examples).length) {
      const options = ["Other maps…", ...Object.keys(examples)].map((name) => new Option(name));
      this.menu = element("select", { ariaLabel: "Other maps", autocomplete: "off" }, ...options);
      this.menu.options[0].disabled = true;
      this.menu.onchange = () => {
        const [alpha, beta] = examples[this.menu.value].map(typedParameter);
        this.#change({ alpha, beta });
      };
      buttons.push(this.menu);
    }
    return buttons;
  }

  #sliders() {
    const { controls, parameters } = this.figure;
    return [
      ...Object.entries(parameters).map(([name, letter]) => this.#row(name, letter, PARAMETER)),
      ...Object.entries(controls).filter(([, { kind }]) => kind === "Slider")
        .map(([name, slider]) => this.#row(name, slider.label || name, sliderRule(slider))),
    ];
  }

  // A slider and a field. Text passes through values that nobody means: 1/x begins as 1. So text
  // that cannot be read brings back the value from before the typing, and not the last readable one.
  #row(name, label, rule) {
    const range = element("input", { type: "range", ariaLabel: label, autocomplete: "off" });
    Object.assign(range, { min: rule.warp(rule.low), max: rule.warp(rule.high), step: rule.step });
    const field = element("input", { type: "text", name, ariaLabel: `${label}, typed`, autocomplete: "off" });
    Object.assign(field, { autocapitalize: "off", spellcheck: false });
    let meant;
    const refuse = (reason) => {
      this.#refusals[name] = reason && `${label} stays ${rule.toText(meant)}: ${reason}.`;
      field.ariaInvalid = Boolean(reason);
    };
    range.oninput = () => {
      if (name === this.#player) this.#play(false);
      this.#change({ [name]: rule.fromNumber(rule.unwarp(range.valueAsNumber)) }, range);
    };
    field.onfocus = () => name === this.#player && this.#play(false);
    field.onchange = () => (meant = this.values[name]);
    field.oninput = () => {
      let value = meant;
      try {
        value = rule.fromText(field.value);
        refuse("");
      } catch ({ message }) {
        refuse(message);
      }
      this.#change({ [name]: value }, field);
    };
    this.#rules[name] = rule;
    this.#rows[name] = (source) => {
      if (source !== range) range.value = rule.warp(this.#number(name));
      range.ariaValueText = rule.toText(this.values[name]);
      if (source === field) return;
      meant = this.values[name];
      field.value = rule.toText(meant);
      refuse("");
    };
    return element("div", {}, element("span", {}, label), range, field);
  }

  #panel(name) {
    const panel = this.figure.panels[name];
    const canvas = element("canvas", { role: "img", ariaLabel: this.figure.alt });
    const axes = (this.#axes[name] = new Axes(canvas, panel));
    const keys = panel.series.filter(([label]) => !label.startsWith("_")).map(([label, style, colour]) =>
      element("span", {}, element("i", { className: `tm-${style}`, style: `color: ${colour}` }), label));
    const isInside = (shares) => shares.every((x) => 0 <= x && x <= 1);
    canvas.addEventListener("pointermove", (event) => {
      const shares = axes.sharesAt(event), [x, y] = shares.map((x, k) => numberText(axes.scales[k].value(x), 3));
      this.pointer.textContent = isInside(shares) ? `${panel.x} = ${x}, ${panel.y} = ${y}` : "";
    });
    canvas.onpointerleave = () => (this.pointer.textContent = "");
    if (panel.point.length) this.#makeMovable(canvas, axes, panel, isInside);
    return element("div", { className: this.figure.wide ? "tm-wide" : "" }, canvas,
      element("p", { className: "tm-legend" }, ...keys));
  }

  #makeMovable(canvas, axes, { point, gesture }, isInside) {
    Object.assign(canvas, { tabIndex: 0, role: "application", className: `tm-${gesture}` });
    canvas.ariaLabel += " The arrow keys move its point.";
    const moveTo = (numbers) =>
      this.#change(Object.fromEntries(point.map((name, k) => [name, this.#rules[name].fromNumber(numbers[k])])));
    const panBy = (shares) => moveTo(point.map((name, k) => this.#number(name) + shares[k] * axes.scales[k].span));
    const aimAt = (shares) => moveTo(shares.map((x, k) =>
      Number(axes.scales[k].value(Math.min(0.9999, Math.max(0, x))).toPrecision(4))));
    let last = null; // the pointer, while it is down
    canvas.onpointerdown = (event) => {
      if (event.button || !isInside(axes.sharesAt(event))) return;
      last = axes.sharesAt(event);
      canvas.setPointerCapture(event.pointerId);
      if (gesture !== "pan") aimAt(last);
    };
    canvas.onpointermove = (event) => {
      const now = axes.sharesAt(event);
      if (gesture === "pan" && last) panBy(now.map((x, k) => last[k] - x));
      else if (last || (gesture === "hover" && isInside(now))) aimAt(now);
      last &&= now;
    };
    canvas.onlostpointercapture = () => (last = null);
    canvas.onkeydown = (event) => {
      const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
      if (!way || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      if (gesture === "pan") panBy(way.map((x) => x / 10));
      else aimAt(point.map((name, k) => axes.scales[k].share(this.#number(name)) + way[k] / 50));
    };
  }

  #field(name, record = this.record) {
    return fieldOf(this.figure, record, name);
  }

  #hasMore() {
    return Boolean(this.record && this.#field("more")[0]);
  }

  #isMoving() {
    return this.#running && (Boolean(this.#player) || this.#hasMore());
  }

  #play(on) {
    if (on && !this.#player && !this.#hasMore()) this.#stale = true; // it has ended: begin again
    this.#running = on;
    cancelAnimationFrame(this.nextTick);
    if (on && this.#player) this.#sweep();
    this.#tell();
    this.#ask();
  }

  // Move the playing slider with the clock, to its end.
  #sweep() {
    const name = this.#player, rule = this.#rules[name], began = performance.now();
    const from = rule.warp(this.values[name] < rule.high ? this.values[name] : rule.low);
    const tick = () => {
      const x = rule.unwarp(from + (this.figure.controls[name].play * (performance.now() - began)) / 1000);
      const value = rule.fromNumber(Number(x.toPrecision(4)));
      if (value !== this.values[name]) this.#change({ [name]: value });
      if (value < rule.high) this.nextTick = requestAnimationFrame(tick);
      else this.#play(false);
    };
    tick();
  }

  // Ask for a frame, if one is wanted and the worker is free.
  #ask() {
    const goesOn = this.#hasMore() && (this.#running || this.#player);
    this.root.ariaBusy = Boolean(this.#busy || this.#stale || goesOn);
    if (this.#busy || !this.#visible || !(this.#stale || goesOn)) return;
    this.#worker ??= Object.assign(startKernel(this.figure), {
      onmessage: ({ data }) => this.#receive(data.record, data.milliseconds, ""),
      onerror: (event) => {
        event.preventDefault();
        this.#receive(null, 0, `This figure cannot be computed here: ${event.message}.`);
      },
    });
    this.#worker.postMessage(this.#stale ? this.#freshRecord() : null);
    this.#busy = true;
    this.#stale = false;
  }

  #freshRecord() {
    const record = new ArrayBuffer(this.figure.size);
    for (const name of Object.keys(this.values)) {
      const field = this.#field(name, record);
      field[0] = field instanceof BigInt64Array ? BigInt(this.#number(name)) : this.#number(name);
    }
    for (const [name, panel] of Object.entries(this.figure.panels)) {
      for (const limits of ["xlim", "ylim"]) this.#field(`${name}.${limits}`, record).set(panel[limits]);
    }
    return record;
  }

  #receive(record, milliseconds, failure) {
    Object.assign(this, { record, milliseconds, failure });
    this.#busy = false;
    this.#draw();
    this.#tell();
    if (this.#stale) this.#ask();
    else requestAnimationFrame(() => this.#ask());
  }

  #draw() {
    const record = this.record ?? this.#freshRecord(); // blank axes, and never an old picture
    for (const [name, axes] of Object.entries(this.#axes)) {
      const { point, gesture } = axes.panel;
      const handle = point.length && gesture !== "pan" && point.map((x) => this.#field(x, record)[0]).map(Number);
      axes.draw((part) => this.#field(`${name}.${part}`, record), handle);
    }
  }

  // Bring the words up to date.
  #tell() {
    const { readout, notes, examples } = this.figure;
    const shown = (_, name) => {
      const field = this.#field(name);
      if (field instanceof Uint16Array) return String.fromCharCode(...field.filter(Boolean));
      return typeof field[0] === "bigint" ? field[0].toLocaleString("en").replace("-", "−") : numberText(field[0], 3);
    };
    this.readout.value = this.record ? readout.replace(/\{([\w.]+)\}/g, shown) : "";
    const remark = this.record ? notes[Number(this.#field("note")[0]) - 1] : this.failure;
    const words = [...Object.values(this.#refusals), remark].filter(Boolean).join(" ");
    if (this.note.textContent !== words) this.note.textContent = words;
    if (this.#hasMore()) this.playButton.hidden = false;
    const label = this.#isMoving() ? "Pause" : "Play";
    if (this.playButton.textContent !== label) this.playButton.textContent = label;
    const isChosen = ([alpha, beta]) => alpha === this.values.alpha.text && beta === this.values.beta.text;
    if (this.menu) this.menu.selectedIndex = 1 + Object.values(examples).findIndex(isChosen);
  }
}
