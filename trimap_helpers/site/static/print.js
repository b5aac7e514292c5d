// While a page is printed it is light, its folds are open, and words stand in for its controls.
"use strict";

(() => {
  const SHORT = 12; // code of so few lines is not split between pages
  let undo = [];

  function change(object, key, value) {
    const before = object[key];
    object[key] = value;
    undo.push(() => { object[key] = before; });
  }

  function describeExplorer(controls) {
    const words = ["A still of an explorer"];
    for (const label of controls.querySelectorAll("label")) {
      const name = label.querySelector("span").cloneNode(true); // it may hold a formula
      const value = label.querySelector("output, option:checked").textContent;
      words.push(" · ", name, `: ${value}`);
    }
    const note = document.createElement("p");
    note.className = "tm-still";
    note.append(...words);
    controls.append(note);
    undo.push(() => note.remove());
  }

  function restore() {
    for (const step of undo) step();
    undo = [];
  }

  addEventListener("beforeprint", () => {
    restore(); // a browser may announce one printing twice
    change(document.documentElement.dataset, "theme", "light");
    for (const fold of document.querySelectorAll("article details:not([open])")) {
      if (!fold.matches(".tag_hide-input > details")) change(fold, "open", true);
    }
    for (const code of document.querySelectorAll("article pre")) {
      const lines = code.textContent.trim().split("\n");
      if (lines.length <= SHORT) change(code.style, "breakInside", "avoid");
    }
    document.querySelectorAll(".tm-explorer .tm-controls").forEach(describeExplorer);
  });
  addEventListener("afterprint", restore);
})();
