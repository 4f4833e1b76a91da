"""A data sheet's pages as pictures."""

import io
import threading
from pathlib import Path

from PIL import Image, ImageOps

from pumpwarden.errors import InputError, extra_needed
from pumpwarden.tables.text import read_start

PDF_SIDE = 3400  # pixels on the long side: an A4 page at about 290 dpi, on which a hairline is still a line
LARGEST_SIDE = 6000  # pixels; the browser keeps all of them, to snap to lines


class Sheet:
    """A PDF or a picture. Any thread may ask for a page."""

    def __init__(self, path: Path) -> None:
        """Raises InputError if it cannot be shown."""
        self.path, self._lock = path, threading.Lock()  # PDFium serves one thread at a time
        self._is_pdf = b"%PDF-" in read_start(path, 1024)
        self.pages = self._drawn(0)[1]

    def png(self, page: int, turns: int) -> bytes:
        """A page, counted from 0, after so many quarter turns clockwise. Raises InputError."""
        picture, encoded = self._drawn(page)[0], io.BytesIO()
        picture.rotate(-90 * turns, expand=True).save(encoded, "PNG", compress_level=1)
        return encoded.getvalue()

    def _drawn(self, page: int) -> tuple[Image.Image, int]:
        """The page on white, and how many there are."""
        with self._lock:
            return self._of_pdf(page) if self._is_pdf else self._of_picture(page)

    def _of_pdf(self, page: int) -> tuple[Image.Image, int]:
        with extra_needed("pdf"):
            import pypdfium2
        try:
            document = pypdfium2.PdfDocument(self.path)
            try:
                drawing = document[page]
                return drawing.render(scale=PDF_SIDE / max(drawing.get_size())).to_pil().convert("RGB"), len(document)
            finally:
                document.close()
        except pypdfium2.PdfiumError as error:
            cure = "open it in a PDF reader, and print it to a new PDF or take a screenshot"
            raise InputError(f"{self.path}: cannot be read ({str(error).rstrip('.')}); {cure}") from None

    def _of_picture(self, page: int) -> tuple[Image.Image, int]:
        try:
            with Image.open(self.path, formats=("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP")) as file:
                pages = getattr(file, "n_frames", 1)
                file.seek(page)
                picture = ImageOps.exif_transpose(file)
                if picture.mode.startswith("I;16"):  # a scanner's deep grey, which would be clipped to white
                    picture = picture.convert("I").point(lambda value: value * (1 / 256))
                picture = picture.convert("RGBA")
        except (OSError, ValueError, EOFError, Image.DecompressionBombError):
            raise InputError(
                f"{self.path}: cannot be read as a PDF or a picture; save it as PDF, PNG or JPEG"
            ) from None
        picture.thumbnail((LARGEST_SIDE, LARGEST_SIDE))
        return Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB"), pages
