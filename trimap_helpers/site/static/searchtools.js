// The site's search. This file takes the place of Sphinx's own, and search.py says why.
// Stemmer and stopwords come from Sphinx's language_data.js, and tmTokens from tokens.js.
"use strict";

const Search = (() => {
  const AT_A_TIME = 100; // results
  const WORDS_BEFORE = 12; // in an excerpt, before the first match
  const WORDS_IN_ALL = 45;
  const SHORTEST_PREFIX = 4; // "ergo" finds "ergodic", but "map" does not find "maple"
  // Scores. A definition gains up to 3 for being exactly what was asked for.
  const [NONE, CODE, WITH_HEADINGS, APART, IN_A_ROW, HEADING, DEFINED] = [0, 1, 2, 3, 4, 5, 6];
  const NAMED = 10;
  const CHUNK = /(?:\\\(.*?\\\)|\\\[.*?\\\]|\S)+/g; // what lies between spaces; formulas stay whole

  const query = (new URLSearchParams(location.search).get("q") ?? "").trim();

  const words = (text) => tmTokens(text).map((token) => token.toLowerCase());

  // Returns a function that tells whether a word is a form of this one.
  function matcher(wanted) {
    const stemmer = new Stemmer();
    const stem = stemmer.stemWord(wanted);
    const isPrefix = wanted.length >= SHORTEST_PREFIX && !/\d/.test(wanted);
    return (word) =>
      word?.[0] === wanted[0] &&
      (stemmer.stemWord(word) === stem || (isPrefix && word.startsWith(wanted)));
  }

  // A term is what was typed without a space, such as t^-3/2. Its matchers must fit in a row.
  function termsOfTheQuery() {
    const all = query.split(/\s+(?!\d{3}\b)|(?<!\d)\s+/).map(words).filter((term) => term.length);
    const telling = all.filter((term) => !new Set(stopwords).has(term.join(" ")));
    return (telling.length ? telling : all).map((term) => term.map(matcher));
  }

  const fitsAt = (start, term, text) => term.every((fits, i) => fits(text[start + i]));
  const occurs = (term, text) => text.some((_, start) => fitsAt(start, term, text));

  // Is this the claim, the figure or the function that the query names?
  function isNamed(id) {
    const claim = query.match(/^(?:claim\s*)?\(?(\d+)\.(\d+)[.)]?$/i);
    if (claim) return id === `claim-${claim[1]}-${claim[2]}`;
    const figure = query.match(/^fig(?:ure|\.)?\s*(\d+)\s*(?:\(?[a-z]\)?)?$/i);
    if (figure) return id === `paper-fig-${figure[1]}`;
    const looksLikeCode = /[._(]|[a-z][A-Z]/.test(query);
    return looksLikeCode && id.endsWith("." + query.replace(/^tm\.|\(\)$/g, ""));
  }

  // For σ, the definition of σ comes before that of σ², and both come before that of Σ.
  function scoreOfDefinition(defined, term) {
    const own = words(defined);
    if (!fitsAt(0, term, own)) return NONE;
    const sameCase = tmTokens(defined)[0] === tmTokens(query)[0];
    return DEFINED + 2 * sameCase + (own.length === term.length);
  }

  // Each term must be in the passage or its headings, and one in the passage.
  function score(passage, title, terms) {
    if (isNamed(passage.id)) return NAMED;
    const own = words(passage.text);
    const missing = terms.filter((term) => !occurs(term, own));
    if (missing.length === terms.length) return NONE;
    const above = missing.length ? words(`${title} ${passage.section}`) : [];
    if (!missing.every((term) => occurs(term, above))) return NONE;
    if (passage.kind === "code") return CODE;
    if (missing.length) return WITH_HEADINGS;
    if (passage.kind === "heading") return HEADING;
    const whole = terms.flat();
    const definitions = passage.defines.map((defined) => scoreOfDefinition(defined, whole));
    return Math.max(occurs(whole, own) ? IN_A_ROW : APART, ...definitions);
  }

  function find(pages, terms) {
    const hits = pages
      .flatMap((page) =>
        page.passages.map((passage) => ({ page, passage, score: score(passage, page.title, terms) })),
      )
      .filter((hit) => hit.score !== NONE)
      .sort((a, b) => b.score - a.score); // equal ones stay in the book's order
    const alreadyQuoted = new Set();
    return hits.filter((hit) => !alreadyQuoted.has(quoted(hit)) && alreadyQuoted.add(quoted(hit)));
  }

  // Returns the passage that a result quotes. For a heading, it is the first words below.
  function quoted({ page, passage }) {
    if (passage.kind !== "heading") return passage;
    const below = page.passages.slice(page.passages.indexOf(passage));
    return below.find((other) => other.kind === "prose") ?? passage;
  }

  function element(tag, ...children) {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  }

  // Returns the words round the first match, with the matches marked.
  function excerpt(text, terms) {
    const chunks = text.match(CHUNK);
    const matches = (chunk) => terms.some((term) => occurs(term, words(chunk)));
    const first = chunks.findIndex(matches);
    const start = Math.max(0, Math.min(first - WORDS_BEFORE, chunks.length - WORDS_IN_ALL));
    const shown = chunks.slice(start, start + WORDS_IN_ALL);
    if (start > 0) shown.unshift("…");
    if (start + WORDS_IN_ALL < chunks.length) shown.push("…");
    return shown.flatMap((chunk) => [matches(chunk) ? element("mark", chunk) : chunk, " "]);
  }

  function result({ page, passage }, terms) {
    const titles = new Set([page.title, passage.section].filter(Boolean));
    const link = element("a", [...titles].join(" › "));
    link.href = `${page.address}#${passage.id}`;
    const shown = excerpt(quoted({ page, passage }).text, terms);
    const text = passage.kind === "code" ? [element("code", ...shown)] : shown;
    return element("li", link, element("p", ...text));
  }

  function summary(count) {
    if (count === 0) return "Nothing was found. Try fewer words, or other ones.";
    if (count === 1) return "One passage was found.";
    return `${count} passages were found.`;
  }

  // Called by passages.js.
  function show(pages) {
    const terms = termsOfTheQuery();
    const hits = find(pages, terms);
    const status = element("p", summary(hits.length));
    status.className = "search-summary";
    status.role = "status";
    const list = element("ul");
    list.className = "search";
    const more = element("button", "Show more");
    more.className = "btn btn-outline-primary";
    more.onclick = async () => {
      const added = hits.splice(0, AT_A_TIME).map((hit) => result(hit, terms));
      list.append(...added);
      more.hidden = hits.length === 0;
      await window.MathJax?.startup?.promise;
      await window.MathJax?.typesetPromise?.(added);
    };
    document.getElementById("search-results").replaceChildren(status, list, more);
    more.click();
  }

  // A page that was opened from disk may load a script, although it may not fetch a file.
  document.addEventListener("DOMContentLoaded", () => {
    if (!query || DOCUMENTATION_OPTIONS.pagename !== "search") return;
    for (const field of document.querySelectorAll("input[name=q]")) field.value = query;
    const script = document.createElement("script");
    script.src = "passages.js";
    document.head.append(script);
  });

  return { show, setIndex() {} }; // Sphinx's own index, which is empty, calls setIndex
})();
