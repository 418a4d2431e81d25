"""Colours shared by the window, the figures and the overlay video."""

# Okabe and Ito's palette, then some of Tol's: all stay apart for colour-blind readers.
PALETTE = (
    "#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#F0E442", "#0072B2", "#D55E00",
    "#44AA99", "#AA4499", "#999933", "#882255", "#332288",
)  # fmt: skip
UNGROUPED = "#999999"


def palette_colour(number: int) -> str:
    """The colour of an element or group, both numbered from 1; 0 is grey."""
    return PALETTE[(number - 1) % len(PALETTE)] if number > 0 else UNGROUPED


def to_rgb(colour: str) -> tuple[int, int, int]:
    return int(colour[1:3], 16), int(colour[3:5], 16), int(colour[5:7], 16)
