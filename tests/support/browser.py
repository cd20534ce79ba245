"""Lays a page out in Chromium, and lists what overlaps or is clipped."""

import html
import json
import os
import re
import shutil
import subprocess

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)

_SCRIPT = """<script>
const faults = [], box = e => e.getBoundingClientRect(), page = document.documentElement;
if (page.scrollWidth > page.clientWidth) faults.push("the page is wider than its window");
for (const e of document.querySelectorAll(".table, pre, td, th"))
  if (e.scrollWidth > e.clientWidth + 1) faults.push("clipped: " + e.textContent.trim().slice(0, 60));
for (const drawing of document.querySelectorAll("figure, .diagram")) {
  const frame = box(drawing), texts = [...drawing.querySelectorAll("text")].map(e => [box(e), e.textContent]);
  texts.forEach(([a, words], k) => {
    if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 1 || a.bottom > frame.bottom + 1)
      faults.push("clipped: " + words);
    for (const [b, other] of texts.slice(0, k))
      if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2)
        faults.push("overlap: " + words + " / " + other);
  });
}
document.title = JSON.stringify(faults);
</script>"""


def run(folder, page, *options):
    (folder / "page.html").write_text(page, "utf-8")
    offline = (
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--no-first-run",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    )
    command = [
        BROWSER,
        "--headless",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),  # root needs it
        "--disable-gpu",
        f"--user-data-dir={folder / 'profile'}",
        *offline,
        *options,
    ]
    return subprocess.run(
        [*command, (folder / "page.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    ).stdout


def layout_faults(folder, page, printed=False):
    """The page's own policy bars scripts, so the probe runs on a copy without it."""
    page = re.sub(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", page) + _SCRIPT
    if printed:  # the width of A4 inside its margins
        page = page.replace("@media print {", "@media all { html { width: 180mm; }")
    dom = run(folder, page, "--window-size=1100,900", "--dump-dom")
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom, re.S)[1]))


def printed_words(folder, page):
    """Each word of the PDF, with its box and its page's size, in points."""
    run(folder, page, "--no-pdf-header-footer", f"--print-to-pdf={folder / 'page.pdf'}")
    text = subprocess.run(
        ["pdftotext", "-bbox", folder / "page.pdf", "-"], capture_output=True, text=True, check=True
    ).stdout
    for width, height, body in re.findall(
        r'<page width="(.*?)" height="(.*?)">(.*?)</page>', text, re.S
    ):
        for *edges, word in re.findall(
            r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', body
        ):
            yield word, [float(edge) for edge in edges], float(width), float(height)
