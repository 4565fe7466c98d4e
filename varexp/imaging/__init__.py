"""Images, and what happens to them outside a solver.

`files/` reads and writes them, and `datasets/` names them. `blur` and `noise/` degrade them, and `estimation/` finds
the noise again. `metrics` scores a result, and `picture` draws it. `arrays` brings a user's array into one layout,
and `holes` fills in pixels without data.
"""
