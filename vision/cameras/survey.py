"""How well a camera is set up, as its process tells the bank. Nothing here needs OpenCV."""

from dataclasses import dataclass

from vision.cameras.inspection import Picture


@dataclass(frozen=True)
class Survey:
    """How well a camera is set up. The scale and focus are None until its welds are found."""

    picture: Picture
    size_px: tuple[int, int]
    fps: float | None
    covers: bool
    brightness: float
    glare_share: float
    blur_px: float | None
    # False if nothing in its picture proved that the sensor is not frozen.
    live: bool = True
    warnings: tuple[str, ...] = ()
    px_per_mm: float | None = None
    problem: str | None = None
    # The welds, counted within the view, round which the steel has too little grain.
    smooth_welds: tuple[int, ...] = ()
