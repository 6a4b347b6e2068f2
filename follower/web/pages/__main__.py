"""The process that reads pages: one question on its input, one answer on its output.

The question is the files and a page. Without a page, the answer is each page's height over its width.
"""

import io
import json
import sys
from contextlib import suppress
from pathlib import Path

from PIL import ExifTags, Image, ImageOps

from follower.errors import ScoreError
from follower.support.processes import limit_resources
from follower.web.pages.limits import MOST_OBLONG, MOST_PAGES, MOST_PIXELS, SECONDS

_LONG_SIDE = 2400  # pixels: A4 at 200 dpi
_QUALITY = 88
_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP")
_ON_ITS_SIDE = (5, 6, 7, 8)  # EXIF orientations


def _shape(path: Path, width: float, height: float) -> float:
    if not 0 < max(width, height) <= MOST_OBLONG * min(width, height):
        raise ScoreError(
            f"{path.name} has a page that is a mere strip, so it seems damaged. Export it again."
        )
    return height / width


def _from_pdf(path: Path, page: int | None) -> list[float] | Image.Image:
    import pypdfium2

    try:
        pdf = pypdfium2.PdfDocument(path)
        if len(pdf) > MOST_PAGES:
            raise ScoreError(f"{path.name} has more than {MOST_PAGES:,} pages, the limit. Split it.")
        if page is None:
            return [_shape(path, *size) for size in map(pdf.get_page_size, range(len(pdf)))]
        return pdf[page].render(scale=_LONG_SIDE / max(pdf.get_page_size(page))).to_pil()
    except pypdfium2.PdfiumError as error:
        if error.err_code == pypdfium2.raw.FPDF_ERR_PASSWORD:
            raise ScoreError(f"{path.name} needs a password. Save a copy without one.") from None
        raise ScoreError(f"{path.name} is not a PDF, or is damaged. Export or copy it again.") from None


def _from_picture(path: Path, is_drawn: bool) -> float | Image.Image:
    try:
        with Image.open(path, formats=_FORMATS) as picture:
            width, height = picture.size
            if width * height > MOST_PIXELS:
                raise ScoreError(f"{path.name} has more than {MOST_PIXELS:,} pixels, the limit. Shrink it.")
            if is_drawn:
                return _upright(picture)
            is_on_its_side = picture.getexif().get(ExifTags.Base.Orientation) in _ON_ITS_SIDE
            return _shape(path, height, width) if is_on_its_side else _shape(path, width, height)
    except (OSError, ValueError, SyntaxError):
        raise ScoreError(f"{path.name} is not a picture, or is damaged. Export it again as JPEG.") from None


def _upright(picture: Image.Image) -> Image.Image:
    """Turned as the camera says, no larger than is needed, and on white paper if it has none."""
    picture.draft(None, (_LONG_SIDE, _LONG_SIDE))
    picture = ImageOps.exif_transpose(picture)
    if picture.mode.startswith("I"):  # a scanner's 16 bits, which `convert` would clip
        picture = picture.convert("I").point(lambda value: value / 256).convert("L")
    picture = picture.convert("RGBA")
    picture.thumbnail((_LONG_SIDE, _LONG_SIDE))
    return Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture)


def _answer(files: list[Path], is_pdf: bool, page: int | None) -> bytes:
    found: object
    if is_pdf:
        found = _from_pdf(files[0], page)
    elif page is None:
        found = [_from_picture(file, is_drawn=False) for file in files]
    else:
        found = _from_picture(files[page], is_drawn=True)
    if not isinstance(found, Image.Image):
        return json.dumps(found).encode()
    found.convert("RGB").save(jpeg := io.BytesIO(), "JPEG", quality=_QUALITY)
    return jpeg.getvalue()


def main() -> None:
    limit_resources()
    with suppress(ImportError, OSError, ValueError):  # the parent may be gone before it can end a hang
        import resource

        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
    Image.MAX_IMAGE_PIXELS = None  # we have our own limit
    names, is_pdf, page = json.loads(sys.stdin.buffer.read())
    try:
        sys.stdout.buffer.write(b"done " + _answer([Path(name) for name in names], is_pdf, page))
    except ScoreError as error:
        sys.stdout.buffer.write(b"failed " + str(error).encode(errors="replace"))


if __name__ == "__main__":
    main()
