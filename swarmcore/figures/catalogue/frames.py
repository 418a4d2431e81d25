"""Pictures of the footage and of the paths, with the options that other kinds share."""

from swarmcore.figures.catalogue import SPAN, Option, kind

OPTIONS = {
    "title": Option(str, "", "Title", "Words above the panel."),
    "frame": Option(int, None, "Frame", "The frame to show; auto is a well-filled one near the middle."),
    "element": Option(int, None, "Element", "The id of the element to single out.", low=1),
    "first": Option(int, None, "First frame", "The first frame to cover; auto is the first analysed."),
    "last": Option(int, None, "Last frame", "The last frame to cover; auto is the last analysed."),
    "show": Option(
        str, "masks", "Show", "What is drawn over the footage.", ("masks", "outlines", "voronoi", "nothing")
    ),
    "colour_by": Option(str, "group", "Colour by", "What colours stand for.", ("group", "identity")),
    "trails": Option(int, 0, "Trails", "How many earlier frames of each path to draw.", high=100_000),
    "names": Option(bool, False, "Names", "Write each element's name or id beside it."),
    "end_names": Option(bool, True, "Names", "Name each path at its end, if there are no more than 30."),
    "midlines": Option(bool, True, "Midlines", "Draw midlines and heads, on bodies that are large enough."),
    "zoom": Option(bool, False, "Zoom in", "Crop the picture to the elements."),
    "scale_bar": Option(bool, True, "Scale bar", "Draw a scale bar, in real units if they are known."),
    "time_stamp": Option(bool, True, "Time", "Write the frame's time in a corner of the picture."),
    "temporal": Option(
        bool,
        True,
        "Temporal neighbours",
        "Join each element to itself in the frames that the model remembers.",
    ),
    "background": Option(bool, False, "On the footage", "Draw the paths over the last frame, without axes."),
    "count": Option(int, 6, "Pictures", "How many frames the strip shows.", low=2, high=24),
    "partner": Option(int, None, "With", "The id of the other element; auto is one that it touches.", low=1),
    "margin": Option(int, 45, "Margin (%)", "The room round them, in percent of a body's length.", high=2000),
}

PICTURE = ("colour_by", "names", "zoom", "scale_bar", "time_stamp")
_CROPS = ("count", "margin", "show", "midlines", "scale_bar")

KINDS = {
    "overlay": kind(
        "frames.Overlay", "Frame with overlay", "A frame with masks, Voronoi regions or groups.",
        "frame", "element", "show", "midlines", "trails", *PICTURE,
    ),
    "neighbourhood": kind(
        "neighbours.Neighbourhood", "Neighbourhood graph",
        "A frame with the edges between neighbours in space, drawn by weight, and in time.",
        "frame", "element", "temporal", *PICTURE,
    ),
    "strip": kind(
        "frames.Strip", "Strip of frames", "Evenly spaced frames, whole or following one element.",
        *SPAN, "count", "element", "show", "midlines", "colour_by", "scale_bar",
    ),
    "follow": kind(
        "crops.Follow", "Follow an element", "Close-ups that move with one element.",
        "element", *SPAN, "colour_by", *_CROPS,
    ),
    "contact": kind(
        "crops.ContactStrip", "Follow a contact", "Close-ups of two elements as they meet and part.",
        "element", "partner", "frame", *_CROPS,
    ),
    "trajectories": kind(
        "trajectories.Trajectories", "Trajectories", "The path of every element, or of one among the rest.",
        *SPAN, "element", "colour_by", "end_names", "background", "time_stamp",
    ),
}  # fmt: skip
