// Draws one panel of a live figure on a canvas, and says where a pointer is on it.
"use strict";

// A number for reading: whole ones in full, and others to so many digits.
function numberText(x, digits = 4) {
  const size = Math.abs(x), minus = (text) => text.replaceAll("-", "−");
  if (size === 0 || !Number.isFinite(x) || (size >= 1e-3 && size < 1e5)) {
    return minus(String(Number.isInteger(x) ? x : Number(x.toPrecision(digits))));
  }
  const [mantissa, power] = x.toExponential(digits - 1).split("e");
  const raised = [...String(Number(power))].map((c) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[c] ?? "⁻").join("");
  return minus(`${Number(mantissa)}×10${raised}`).replace(/^(−?)1×/, "$1");
}

// Between the values on an axis and the share of its length, from 0 to 1.
class Scale {
  constructor([low, high], log) {
    this.log = log;
    this.low = log ? Math.log10(low) : low;
    this.span = (log ? Math.log10(high) : high) - this.low;
  }

  share(x) {
    return ((this.log ? Math.log10(x) : x) - this.low) / this.span;
  }

  value(share) {
    const x = this.low + share * this.span;
    return this.log ? 10 ** x : x;
  }

  ticks(most) {
    const least = Math.abs(this.span) / most, ten = 10 ** Math.floor(Math.log10(least));
    const gap = this.log ? Math.ceil(least) : [1, 2, 5, 10].find((k) => k * ten >= least) * ten;
    const first = Math.ceil(Math.min(this.low, this.low + this.span) / gap - 1e-9);
    return Array.from({ length: most + 1 }, (_, k) => (first + k) * gap)
      .map((x) => (this.log ? 10 ** x : x))
      .filter((x) => Math.abs(this.share(x) - 0.5) < 0.5 + 1e-9);
  }
}

class Axes {
  static MARGIN = { left: 58, right: 14, top: 8, bottom: 40 };

  constructor(canvas, panel) {
    this.canvas = canvas;
    this.panel = panel;
    this.pen = canvas.getContext("2d");
    this.#scale(panel.xlim, panel.ylim);
    // A pixel of an image is the bytes red, green, blue and opacity, read as one number.
    const packed = panel.palette.map((hex) =>
      new Uint32Array(Uint8Array.from(`${hex}ff`.match(/\w\w/g), (x) => parseInt(x, 16)).buffer)[0]);
    this.colours = Uint32Array.from({ length: 256 }, (_, k) => (k ? packed[(k - 1) % packed.length] : 0));
    this.sheet = Object.assign(document.createElement("canvas"), { width: panel.pixels, height: panel.pixels });
  }

  get box() {
    const { left, right, top, bottom } = Axes.MARGIN, { clientWidth, clientHeight } = this.canvas;
    return { left, top, width: clientWidth - left - right, height: clientHeight - top - bottom };
  }

  // The shares of the two axes under a pointer.
  sharesAt({ clientX, clientY }) {
    const outer = this.canvas.getBoundingClientRect(), { left, top, width, height } = this.box;
    return [(clientX - outer.left - left) / width, 1 - (clientY - outer.top - top) / height];
  }

  // field(name) gives this panel's part of the record, and point is where the handle stands.
  draw(field, point) {
    const { canvas, pen, panel } = this, { left, top, width, height } = this.box;
    if (width <= 0) return;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.fillStyle = "white";
    pen.fillRect(0, 0, canvas.clientWidth, canvas.clientHeight);
    this.#scale(field("xlim"), field("ylim"));
    const [xs, ys] = this.scales;
    const place = (x, y) => [left + width * xs.share(x), top + height * (1 - ys.share(y))];
    if (panel.pixels) pen.drawImage(this.#image(field("pixels")), left, top, width, height);
    this.#frame(place);

    pen.save();
    pen.rect(left, top, width, height);
    pen.clip();
    panel.series.forEach(([, style, colour], k) => {
      const all = field("points"), first = (k * all.length) / panel.series.length;
      const points = all.subarray(first, first + 2 * Number(field("counts")[k]));
      this.#series(points, style, colour, place);
    });
    pen.restore();
    if (point) this.#handle(...place(...point));
  }

  #scale(xlim, ylim) {
    this.scales = [new Scale(xlim, this.panel.log.includes("x")), new Scale(ylim, this.panel.log.includes("y"))];
  }

  #image(pixels) {
    const side = this.panel.pixels, image = new ImageData(side, side);
    const target = new Uint32Array(image.data.buffer), { colours } = this;
    for (let row = 0; row < side; row++) {
      const from = row * side, to = (side - 1 - row) * side;
      for (let k = 0; k < side; k++) target[to + k] = colours[pixels[from + k]];
    }
    this.sheet.getContext("2d").putImageData(image, 0, 0);
    return this.sheet;
  }

  #frame(place) {
    const { pen, panel } = this, { left, top, width, height } = this.box, bottom = top + height;
    const [xs, ys] = this.scales;
    Object.assign(pen, { fillStyle: "black", font: "12px sans-serif", textBaseline: "middle" });
    pen.strokeRect(left, top, width, height);
    pen.textAlign = "center";
    for (const x of xs.ticks(Math.max(3, Math.floor(width / 60)))) {
      const [across] = place(x, 1);
      pen.fillRect(across - 0.5, bottom, 1, 4);
      pen.fillText(numberText(x), across, bottom + 13);
    }
    pen.textAlign = "right";
    for (const y of ys.ticks(6)) {
      const [, down] = place(1, y);
      pen.fillRect(left - 4, down - 0.5, 4, 1);
      pen.fillText(numberText(y), left - 6, down, left - 20);
    }
    Object.assign(pen, { font: "14px sans-serif", textAlign: "center" });
    pen.fillText(panel.x, left + width / 2, bottom + 30);
    pen.rotate(-Math.PI / 2);
    pen.fillText(panel.y, -top - height / 2, 9);
    pen.rotate(Math.PI / 2);
  }

  #series(points, style, colour, place) {
    const { pen } = this;
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: style === "faint" ? 1 : 1.5 });
    pen.setLineDash(style === "dashed" ? [6, 4] : []);
    pen.lineJoin = "round";
    pen.beginPath();
    for (let k = 0, joined = false; k < points.length; k += 2) {
      const [x, y] = place(points[k], points[k + 1]), finite = Number.isFinite(x + y);
      if (finite && style === "dots") pen.fillRect(x - 1.5, y - 1.5, 3, 3);
      else if (finite) pen[joined ? "lineTo" : "moveTo"](x, y);
      joined = finite;
    }
    pen.stroke();
  }

  #handle(x, y) {
    const { pen } = this;
    pen.beginPath();
    pen.arc(x, y, 7, 0, 2 * Math.PI);
    for (const [strokeStyle, lineWidth] of [["white", 5], ["black", 2]]) {
      Object.assign(pen, { strokeStyle, lineWidth }).stroke();
    }
  }
}
