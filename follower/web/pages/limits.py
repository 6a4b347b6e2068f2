"""How much `--pages` takes."""

MOST_PAGES = 2_000
MOST_PIXELS = 120_000_000  # of one photograph
MOST_OBLONG = 100  # a page's long side over its short one
MOST_TURNS = 5_000  # for one score
SECONDS = 30  # to open a document, or to draw one page
