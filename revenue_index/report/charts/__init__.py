"""Charts on ordinary matplotlib axes.

A `draw_...` function draws on the `Axes` that it is given, and serves the reports and notebooks alike. A `..._chart`
function arranges such axes within a `Frame`, and `picture_files` saves the figure in the reports' style.
"""
