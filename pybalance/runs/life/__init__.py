"""Resolution `life`: some load cycles are simulated in full, and the others are stepped over.

`stepping` decides which. A step runs from one simulated cycle (`cycles`) to the next, and `rehearsal` finds what the
controller would have done between them. `safety` says when no cycle may be stepped over.
"""
