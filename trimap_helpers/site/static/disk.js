// Downloads, made to work when the site is opened from disk.
"use strict";

// Called by the script that the build writes beside each download.
function tmSave(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
}

document.addEventListener("click", (event) => {
  // A browser would show these in place. downloads.py writes their scripts.
  const SAVED = /\/(_sources\/.*\.(ipynb|md)|results\/[^/]*\.(svg|json)|code\/[^/]*\.cff)$/;
  const link = event.target.closest("a[href]");
  if (link?.host !== location.host || !SAVED.test(link.pathname)) return;
  event.preventDefault();
  const script = document.createElement("script");
  script.src = `${link.href}.js`;
  script.onload = () => script.remove();
  document.head.append(script);
});
