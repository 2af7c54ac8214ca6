"""What all plots share."""

from matplotlib.axes import Axes

SIZE = (6.8, 4.4)
# Okabe and Ito's blue and vermilion; line styles tell the arms apart in grey too.
ARM_COLOURS = ("#0072B2", "#D55E00")
ARM_LINES = ("-", (0, (5, 1.2)))


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(label: str) -> str:
    """A user's label as plain text: `$` would start mathematics, and a leading `_` hides it."""
    return label.replace("$", r"\$").replace("_", " _", label.startswith("_"))
