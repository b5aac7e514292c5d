// Marks the tables, formulas and code that are wider than their box, for site.css to show.
"use strict";

(() => {
  const BOXES =
    ".tm-table, .pst-scrollable-table-container, div.math > mjx-container, .highlight > pre";

  function mark(box) {
    const hidden = box.scrollWidth - box.clientWidth;
    // Widths are rounded, so one pixel means nothing.
    box.classList.toggle("tm-scrolls", hidden > 1);
    box.classList.toggle("tm-more", hidden - box.scrollLeft > 1);
  }

  // A mark changes the size that is observed, so it waits for the next frame.
  const observer = new ResizeObserver((changes) => {
    requestAnimationFrame(() => changes.forEach(({ target }) => mark(target.closest(BOXES))));
  });
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    for (const box of document.querySelectorAll(BOXES)) {
      observer.observe(box);
      box.querySelectorAll("table, mjx-math").forEach((content) => observer.observe(content));
      box.addEventListener("scroll", () => mark(box));
    }
  });

  for (const cell of document.querySelectorAll("article :is(td, th)")) {
    cell.style.setProperty("--letters", cell.textContent.replace(/\\[a-z]+|\s+/gi, " ").length);
  }
})();
