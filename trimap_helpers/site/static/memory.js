// What each entry of the browser's history remembers, for when Back or Forward returns to it.
// The entry itself holds only a key, since it cannot be written to once the page is being left.
"use strict";

const memory = (() => {
  const readers = {};
  let key = keyOfThisEntry();

  function keyOfThisEntry() {
    if (!history.state?.memory) {
      history.replaceState({ ...history.state, memory: `tm-${Math.random()}` }, "");
    }
    return history.state.memory;
  }

  function save() {
    const values = Object.entries(readers).map(([name, read]) => [name, read()]);
    sessionStorage.setItem(key, JSON.stringify(Object.fromEntries(values)));
  }

  addEventListener("pagehide", save);
  // A jump within the page makes a new entry with no pagehide. It starts from a link, or from the
  // address bar, which takes the focus.
  addEventListener("blur", save);
  addEventListener("click", ({ target }) => {
    if (target.closest("a[href]")) save();
  }, { capture: true });
  addEventListener("popstate", () => {
    const returning = Boolean(history.state?.memory);
    if (returning) save(); // under the key of the entry that is being left
    key = keyOfThisEntry();
  });

  return {
    // Store what read() returns whenever the reader leaves an entry.
    keep(name, read) {
      readers[name] = read;
    },
    // What this entry stored, or undefined on a first visit.
    recall(name) {
      return JSON.parse(sessionStorage.getItem(key))?.[name];
    },
  };
})();
