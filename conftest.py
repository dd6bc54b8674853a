# If a notebook's kernel had to build matplotlib's font cache, its notice would count as output.
import matplotlib.font_manager  # noqa: F401
