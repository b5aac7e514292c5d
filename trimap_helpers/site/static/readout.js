// Shows the x and y under the pointer, on any picture that lists its axes.
"use strict";

(() => {
  const label = Object.assign(document.createElement("output"), { className: "tm-coordinates", hidden: true });

  // An axis is its values at equal steps along it, or their logarithms.
  function valueAt({ values, log }, share) {
    const place = share * (values.length - 1), k = Math.min(Math.floor(place), values.length - 2);
    const x = values[k] + (place - k) * (values[k + 1] - values[k]);
    if (log) return numberText(10 ** x, 3);
    // As many digits as tell one pixel from the next.
    const pixel = (Math.abs(values[k + 1] - values[k]) * (values.length - 1)) / 500;
    const unit = 10 ** Math.floor(Math.log10(pixel));
    return numberText(Math.round(x / unit) * unit, 10);
  }

  function wordsAt({ target, clientX, clientY }) {
    if (!target.dataset?.axes) return "";
    const box = target.getBoundingClientRect(); // which may be wider or taller than the picture
    const zoom = Math.min(box.width / target.naturalWidth, box.height / target.naturalHeight);
    const across = 0.5 + (clientX - box.left - box.width / 2) / (zoom * target.naturalWidth);
    const up = 0.5 - (clientY - box.top - box.height / 2) / (zoom * target.naturalHeight);
    for (const { place: [left, bottom, width, height], x, y } of JSON.parse(target.dataset.axes)) {
      const shares = [(across - left) / width, (up - bottom) / height];
      if (shares.every((share) => 0 <= share && share <= 1)) {
        return `x = ${valueAt(x, shares[0])}, y = ${valueAt(y, shares[1])}`;
      }
    }
    return "";
  }

  addEventListener("pointermove", (event) => {
    label.value = wordsAt(event);
    label.hidden = !label.value;
    if (label.hidden) return;
    const home = event.target.closest("dialog") ?? document.body;
    if (label.parentElement !== home) home.append(label);
    label.style.left = `${Math.min(event.clientX + 12, innerWidth - label.offsetWidth - 20)}px`;
    label.style.top = `${event.clientY - label.offsetHeight - 8}px`;
  });
  addEventListener("scroll", () => (label.hidden = true), { capture: true });
})();
