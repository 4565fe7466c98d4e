"""Whole Chambolle–Pock iterations of TV and TGV on a volume, arranged as `image/` is.

Start with `layout.py`, the memory and the differences at one voxel. `updates.py` updates a run of voxels, `sweep.py`
sends those updates through the volume, and `energy.py` adds up the objective and the lower bound.
"""
