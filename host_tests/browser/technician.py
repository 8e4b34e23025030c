"""A page in a real browser, with a stand-in for Web Serial that carries the bytes to a port of the test's."""

import json

from playwright.sync_api import expect

LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 768, "height": 1024}
PICO, ADAPTER = {"usbVendorId": 0x2E8A, "usbProductId": 5}, {"usbVendorId": 0x0403, "usbProductId": 0x6001}
PATIENCE_MS = 180_000  # It only ends a test that would otherwise hang.

_WEB_SERIAL = """
const lost = () => new DOMException("The device has been lost.", "NetworkError");
const port = {
  getInfo: () => (%s),
  async open(settings) {
    if (!(await portOpens(settings))) throw new DOMException("Failed to open serial port.", "NetworkError");
    let cancelled = false;
    this.readable = new ReadableStream({
      async pull(stream) {
        while (!cancelled) {
          const bytes = await portRead();
          if (bytes === null) return (port.readable = port.writable = null), stream.error(lost());
          if (bytes.length && !cancelled) return stream.enqueue(Uint8Array.from(bytes));
          await new Promise((resolve) => setTimeout(resolve, 3));
        }
      },
      cancel: () => void (cancelled = true),
    });
    this.writable = new WritableStream({
      async write(bytes) {
        if (!(await portWrite([...bytes]))) throw lost();
      },
    });
  },
  async close() {
    if (this.readable?.locked || this.writable?.locked) throw new TypeError("A stream is locked.");
    await portCloses();
  },
};
const requestPort = async () => {
  if (await portIsChosen()) return port;
  throw new DOMException("No port selected by the user.", "NotFoundError");
};
Object.defineProperty(navigator, "serial", { value: { requestPort } });
"""
_NO_WEB_SERIAL = "delete Navigator.prototype.serial"


class Technician:
    """`port` has pyserial's `write`, `in_waiting` and `read`. `sent` is all that the page has written."""

    def __init__(self, page, path, port, usb_ids=PICO, web_serial="stood in"):
        self.page, self.port = page, port
        self.errors, self.requests, self.questions = [], [], []
        self.sent, self.settings = b"", None
        self.agrees = self.plugged = self.port_is_free = True
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        page.on("request", lambda each: each.url == path.as_uri() or self.requests.append(each.url))
        page.on("dialog", self._answer)
        if web_serial == "stood in":
            for name, function in {
                "portIsChosen": lambda: self.port is not None,
                "portOpens": self._open,
                "portCloses": lambda: self._open(None),
                "portRead": self._read,
                "portWrite": self._write,
            }.items():
                page.expose_function(name, function)
            page.add_init_script(_WEB_SERIAL % json.dumps(usb_ids))
        elif web_serial == "none":
            page.add_init_script(_NO_WEB_SERIAL)
        page.goto(path.as_uri())

    def press(self, words):
        self.button(words).click()

    def button(self, words):
        return self.page.get_by_role("button", name=words)

    def choose_the_link(self):
        self.page.get_by_label("serial link").check()

    def sees(self, place, words):
        expect(self.page.locator(place)).to_contain_text(words, timeout=PATIENCE_MS, use_inner_text=True)

    def sees_the_verdict(self, verdict):
        expect(self.page.locator("#verdict h2")).to_have_text(verdict, timeout=PATIENCE_MS)

    def save(self):
        """Returns the file's name, in the current folder."""
        with self.page.expect_download() as download:
            self.press("Save a dump")
        download.value.save_as(download.value.suggested_filename)
        return download.value.suggested_filename

    def overflows(self):
        """The page, or any of its cards, is wider than its room."""
        boxes = "[document.documentElement, ...document.querySelectorAll('.card')]"
        return self.page.evaluate(f"{boxes}.some((box) => box.scrollWidth > box.clientWidth)")

    def _answer(self, dialog):
        self.questions.append(dialog.message)
        dialog.accept() if self.agrees else dialog.dismiss()

    def _open(self, settings):
        self.settings = settings
        return self.port_is_free

    def _read(self):
        try:
            heard = b""
            while self.plugged and (waiting := self.port.in_waiting) and len(heard) < 4096:
                heard += self.port.read(waiting)
        except OSError:
            self.plugged = False
        return list(heard) if self.plugged else None

    def _write(self, data):
        if self.plugged:
            self.sent += bytes(data)
            self.port.write(bytes(data))
        return self.plugged
