"""What can be wrong with a page. Each function returns a list of the faults that it finds."""

import functools
import html
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

PHONE = {"width": 360, "height": 740}
DESKTOP = {"width": 1300, "height": 900}

_FOLD = "open => document.querySelectorAll('article details').forEach(e => e.open = open)"
_SETTLE = """async () => {
  for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
  const moving = document.getAnimations().filter(a => a instanceof CSSTransition);
  await Promise.allSettled(moving.map(a => a.finished));
}"""
_CLIPPED = "e.scrollWidth > e.clientWidth + 1 && e.textContent.slice(0, 200)"

_MARKUP = re.compile(
    r"\$|\\[a-zA-Z(\[]"  # TeX
    r"|\*\*\S[^*]*\*\*|`|\]\(|^#+ |\|-{3}"  # Markdown
    r"|:(func|class|data|meth|math|ref):|:::"  # reST and MyST
    r"|</?(a|br|div|em|p|span|strong)\b[^<]*>|&(amp|lt|gt|quot|#x27);"  # HTML, escaped twice
)


def _each(page, selector, describe="e.textContent.slice(0, 200) || e.tagName"):
    """Describe the matching elements, leaving out those whose description is false."""
    return page.locator(selector).evaluate_all(f"all => all.map(e => {describe}).filter(Boolean)")


def broken_maths(page):
    # MathJax marks bad syntax as an error, but an unknown macro only by writing it in red.
    return _each(page, "mjx-merror, mtext[mathcolor=red], article .math:not(:has(mjx-container))")


def raw_markup(page):
    prose = page.evaluate(
        """() => {
          const article = document.querySelector("article"), found = [];
          const walker = document.createTreeWalker(article, NodeFilter.SHOW_TEXT);
          const literal = "pre, code, script, noscript, style, mjx-container, .sig, .headerlink";
          while (walker.nextNode()) {
            const node = walker.currentNode;
            if (!node.parentElement.closest(literal)) found.push(node.data);
          }
          return found;
        }"""
    )
    return [words for words in prose if _MARKUP.search(words)]


def stray_output(page):
    reprs = re.compile(r" at 0x[0-9a-f]+|<(Figure|Axes|IPython)|^Text\(|VBox\(|\d+%\|")
    plain = _each(page, ".cell_output .text_plain, .cell_output .stream", "e.textContent")
    errors = _each(page, ".cell_output .stderr, .cell_output .traceback")
    return errors + [words[:200] for words in plain if reprs.search(words)]


def bad_images(page):
    images = _each(page, "article img", "[e.alt.trim(), e.naturalWidth, e.src.slice(0, 80)]")
    # Sphinx gives an image that has no alt text its file name instead.
    return [src for alt, width, src in images if not (width and alt) or alt.endswith(".png")]


def dead_links(page):
    def alive(url):
        parts = urlsplit(url)
        path = Path(url2pathname(parts.path))
        return path.is_file() and (not parts.fragment or unquote(parts.fragment) in anchors(path))

    links = set(_each(page, "a[href]", "e.href"))
    return sorted(url for url in links if url.startswith("file:") and not alive(url))


@functools.cache
def anchors(path):
    return {html.unescape(name) for name in re.findall(r'\sid="([^"]+)"', path.read_text("utf-8"))}


def overflow_on_a_phone(page):
    """Find what sticks out of the screen, unless it sits in a box that scrolls sideways."""
    before = page.viewport_size
    page.set_viewport_size(PHONE)
    page.evaluate(_FOLD, True)
    found = page.evaluate(
        """() => {
          const root = document.documentElement, article = document.querySelector("article");
          const out = e => e.getBoundingClientRect().right > root.clientWidth + 1;
          const scrolls = e => e !== article &&
            (/auto|scroll/.test(getComputedStyle(e).overflowX) || scrolls(e.parentElement));
          const wide = [...article.querySelectorAll(":not(mjx-container *, .headerlink)")]
            .filter(e => out(e) && !scrolls(e.parentElement))
            .map(e => `${e.tagName}: ${e.textContent.slice(0, 80)}`);
          return root.scrollWidth > root.clientWidth ? ["the whole page", ...wide] : wide;
        }"""
    )
    page.set_viewport_size(before)
    page.evaluate(_SETTLE)  # the next checks measure the desktop's layout
    return found


def clipped_on_a_desktop(page):
    """Find code and displayed formulas that need a scroll bar, also inside the folds."""
    page.evaluate(_FOLD, True)
    return _each(page, "article pre, article div.math > mjx-container", _CLIPPED)


def tall_cards(page):
    page.evaluate(_FOLD, False)
    return _each(page, ".tm-claim", "e.offsetHeight > 180 && `${e.id}: ${e.offsetHeight} px`")


def too_much_machinery(page):
    """Find a chapter in which cards, errata and verdicts are over 15% of the visible words."""
    page.evaluate(_FOLD, False)
    words = "e.checkVisibility() && e.innerText.split(/\\s+/).length"
    if not (cards := sum(_each(page, ".tm-claim", words))):
        return []
    share = (cards + sum(_each(page, ".tm-slip", words))) / sum(
        _each(page, "article.bd-article", words)
    )
    return [f"{share:.0%}"] * (share > 0.15)


def unlisted_sources(page):
    """Find citations that stayed plain links, because the bibliography lacks them."""
    labels = _each(page, "article a[href^=http]")
    return [label for label in labels if re.search(r"\s\(\d{4}\)$", label)]


def dead_controls(page):
    """Move each control of each explorer through all its values, by keyboard."""
    page.evaluate(_FOLD, True)
    found = []
    for explorer in page.locator(".tm-explorer").all():
        controls = explorer.locator("input, select").all()
        if not controls:
            found.append(f"no controls: {explorer.inner_text()}")
        for control in controls:
            start, last = control.evaluate("e => [e.value, Number(e.max ?? e.length - 1)]")
            onwards = control.evaluate("e => e.type === 'range' ? 'ArrowRight' : 'ArrowDown'")
            seen = set()
            for key in ["Home"] + [onwards] * last:
                control.press(key)
                seen.add(_pictures(explorer))
            if len(seen) < 2:
                found.append(control.evaluate("e => e.parentElement.textContent"))
            control.press("Home")
            for _ in range(int(start)):
                control.press(onwards)
    return found


def _pictures(explorer):
    decoded = "all => Promise.all(all.map(image => image.decode().then(() => image.src)))"
    return hash(tuple(explorer.locator("img").evaluate_all(decoded)))


CHECKS = [
    broken_maths,
    raw_markup,
    stray_output,
    bad_images,
    dead_links,
    overflow_on_a_phone,
    clipped_on_a_desktop,
    tall_cards,
    too_much_machinery,
    unlisted_sources,
    dead_controls,
]
