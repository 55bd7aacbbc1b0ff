"""How series are told apart in a plot.

They differ in shape or dash as well as in colour, and the colours are Okabe and Ito's, so that nothing is lost in grey
or to a colour-blind reader.
"""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000")
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D")
HATCHES = ("", "///", "...")
GREY = "#555555"
