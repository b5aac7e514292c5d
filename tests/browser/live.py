"""A live figure in a page, and the ways in which a reader works it."""

from ..chapters import FOLDER
from ..chapters.live import CELLS
from .built import built_page

# The record has the values that the controls show.
_CURRENT = """figure => figure.live.record && Object.entries(figure.live.values).every(
  ([name, x]) => fieldOf(figure.live.figure, figure.live.record, name)[0] == (x.value ?? x))"""
_BYTES = """btoa(Array.from(new Uint8Array(live.record), (x) => String.fromCharCode(x)).join(""))"""


def page_of(name):
    return built_page(CELLS[name][1].relative_to(FOLDER.parent).with_suffix("").as_posix())


class Figure:
    def __init__(self, page, name):
        self.page, self.name = page, name
        self.root = page.locator(f"#live-{name}")
        self.canvas = self.root.locator("canvas").first
        self.wait()

    def wait(self):
        self.canvas.scroll_into_view_if_needed()
        self.page.wait_for_function(_CURRENT, arg=self.root.element_handle())

    def ask(self, expression):
        return self.root.evaluate(f"({{ live }}) => {expression}")

    def record(self):
        """Return the record of the present settings, in base64."""
        self.wait()
        return self.ask(_BYTES)

    def picture(self):
        self.wait()
        return hash(self.canvas.evaluate("canvas => canvas.toDataURL()"))

    def field(self, name):
        return self.root.locator(f"input[name={name}]")

    def value(self, name):
        return self.ask(f"live.values.{name}")

    def type(self, name, text):
        """Replace the text of a field, key by key."""
        self.field(name).select_text()
        self.field(name).press_sequentially(text)

    def press(self, name):
        self.root.get_by_role("button", name=name).click()

    def note(self):
        return self.root.locator(".tm-note").inner_text()

    def place(self, across, up):
        """Return the point of the screen that lies at these shares of the first panel's axes."""
        box, margin = self.canvas.bounding_box(), self.page.evaluate("Axes.MARGIN")
        width = box["width"] - margin["left"] - margin["right"]
        height = box["height"] - margin["top"] - margin["bottom"]
        return box["x"] + margin["left"] + across * width, box["y"] + margin["top"] + (
            1 - up
        ) * height
