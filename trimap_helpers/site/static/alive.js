// Brings a page's live figures to life. The reader's α and β follow them from figure to figure and
// from page to page, and Back or a reload returns to the other controls too.
"use strict";

(() => {
  const KEY = "tm-map";
  const lives = [];
  let map = {}; // the parameters that the reader has changed

  function follow() {
    map = JSON.parse(localStorage.getItem(KEY)) ?? {};
    for (const live of lives) {
      for (const name of Object.keys(live.figure.parameters)) live.set({ [name]: map[name] ?? live.figure.start[name] });
    }
  }

  function share(from, changed) {
    const names = Object.keys(changed).filter((name) => name in from.figure.parameters);
    for (const name of names) {
      map[name] = changed[name].text === from.figure.start[name].text ? undefined : changed[name];
      for (const live of lives) if (live !== from) live.set({ [name]: changed[name] });
    }
    if (names.length) localStorage.setItem(KEY, JSON.stringify(map));
  }

  for (const figure of document.querySelectorAll("figure.tm-live")) {
    const description = JSON.parse(figure.querySelector("script").textContent);
    const live = new LiveFigure(description, (_, changed) => share(live, changed));
    live.set(memory.recall(figure.id) ?? {});
    memory.keep(figure.id, () => live.values);
    lives.push(live);
    figure.live = live;
    figure.prepend(live.root);
  }
  follow();
  addEventListener("pageshow", ({ persisted }) => persisted && follow());
})();
