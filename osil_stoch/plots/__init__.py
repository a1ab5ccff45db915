"""Pictures of an event tree, of the block structure of a core, and of the distribution of an objective.

drawing.py has the public `draw`, which opens a figure (canvas.py) and passes it to trees.py, structure.py or
distribution.py. matplotlib is optional, so it is imported only when a figure is made.
"""
