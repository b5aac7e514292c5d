// A browser may deny a page its storage, and then every use of it throws, in the theme's scripts
// too. So they get a stand-in, which lasts as long as the page.
"use strict";

for (const name of ["localStorage", "sessionStorage"]) {
  try {
    window[name].getItem("mode");
  } catch {
    const items = new Map();
    const value = {
      getItem: (key) => items.get(key) ?? null,
      setItem: (key, item) => items.set(key, String(item)),
      removeItem: (key) => items.delete(key),
    };
    Object.defineProperty(window, name, { value });
  }
}
