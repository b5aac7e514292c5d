// A click on a picture, or Enter, shows it large, over the page. That is an entry of the browser's
// history, so Back puts it away, as do another click and Escape.
"use strict";

(() => {
  const pictures = [...document.querySelectorAll("article.bd-article img:not(a img)")];
  const dialog = document.createElement("dialog");
  dialog.className = "tm-enlarged";
  dialog.ariaLabel = "Enlarged picture";
  dialog.innerHTML = '<button type="button">Close</button><img>';

  const enlarged = () => pictures[history.state?.enlarged];

  function followHistory() {
    const picture = enlarged();
    if (!picture) return dialog.close();
    dialog.style.setProperty("--shape", picture.naturalWidth / picture.naturalHeight);
    Object.assign(dialog.querySelector("img"), { src: picture.src, alt: picture.alt });
    dialog.querySelector("img").dataset.axes = picture.dataset.axes ?? "";
    document.body.append(dialog);
    dialog.showModal();
  }

  pictures.forEach((picture, index) => {
    Object.assign(picture, { tabIndex: 0, ariaHasPopup: "dialog" });
    picture.onclick = () => {
      history.pushState({ ...history.state, enlarged: index }, "");
      followHistory();
    };
    picture.onkeydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault(); // or the same key would press Close
      picture.click();
    };
  });

  dialog.onclick = () => dialog.close();
  dialog.onkeydown = (event) => event.stopPropagation(); // Sphinx would swallow Escape
  dialog.onclose = () => enlarged() && !dialog.open && history.back();
  addEventListener("popstate", followHistory);
  addEventListener("load", followHistory);
})();
