"""Time each live figure of the built site in Chromium, held to one core."""

import base64
import os
import shutil
import time
from statistics import fmean

from playwright.sync_api import sync_playwright

from ..browser.live import Figure, page_of
from ..chapters.live import CELLS, live_figure

# Moves the first slider in every frame for two seconds, and counts the pictures that answer.
DRAG = """async ({ live }) => {
  const slider = live.root.querySelector("[type=range]"), start = performance.now();
  let pictures = 0, longest = 0;
  for (let last = start, record = live.record; last < start + 2000; record = live.record) {
    slider.value = 0.3 + (last - start) / 2e4;
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
    pictures += live.record !== record;
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  }
  return [pictures / 2, longest];
}"""
# The times of frames that each start from the same record.
KERNEL = """async ({ live }, [record, frames]) => {
  const worker = startKernel(live.figure);
  const fresh = Uint8Array.from(atob(record), (c) => c.charCodeAt(0));
  const frame = (bytes) => new Promise((done) => {
    worker.onmessage = ({ data }) => done(data.milliseconds);
    worker.postMessage(bytes);
  });
  const times = [];
  for (let k = 0; k < frames; k++) times.push(await frame(fresh.buffer));
  worker.terminate();
  return times;
}"""
FRAMES = 200  # the later half counts, by its mean: a browser's clock ticks in tenths of a ms


def native_milliseconds(figure, record):
    times = []
    for _ in range(FRAMES):
        copy = record.copy()
        started = time.perf_counter()
        figure._run(copy)
        times.append(1000 * (time.perf_counter() - started))
    return times


def row(page, name):
    native = live_figure(name)
    record = native.compute(frames=100)
    if not record["more"]:  # a figure of one frame starts from a blank record
        record = native._blank()
    page.goto(page_of(name).as_uri())
    page.evaluate("async () => { localStorage.clear(); await window.MathJax?.startup?.promise }")
    figure = Figure(page, name)
    size = len(base64.b64decode(figure.ask("live.figure.code"))) / 1000
    rate, longest = figure.root.evaluate(DRAG)
    figure.ask("live.close()")
    theirs = figure.root.evaluate(KERNEL, [base64.b64encode(record.tobytes()).decode(), FRAMES])
    theirs, ours = (fmean(x[FRAMES // 2 :]) for x in (theirs, native_milliseconds(native, record)))
    ratio = f"{ours / theirs:.2f}×" if theirs > 0.02 else "too quick to time"
    return f"| {name} | {size:.1f} | {rate:.0f} | {longest:.0f} | {theirs:.2f} | {ratio} |"


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print("| Figure | Code (kB) | Frames a second | Longest (ms) | Kernel (ms) | Against native |")
    print("|---|---|---|---|---|---|")
    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        page = browser.new_page(offline=True)
        for name in CELLS:
            print(row(page, name), flush=True)
