"""Config files and overrides → the checked config of one run. Start with `resolver.py`.

It has `composition.py` merge the files of `library.py` (read by `yaml_files.py`) with the overrides of `overrides.py`,
and `components.py` build and check the outcome. `values.py` handles a resolved config, and `identity.py` says when two
configs are the same one.
"""
