"""What a valid document means, as plain immutable values that know nothing of trees or solvers.

The `core` is one deterministic program, and `stages` cuts it by time. An event gives new values to some of its numbers:
`locations` addresses those numbers, and `changes` tabulates the values. In an implicit tree they come from
`distributions` through a `process`. `soft` and `penalties` describe the rows that may be violated.
"""
