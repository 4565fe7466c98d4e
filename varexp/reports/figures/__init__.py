"""Figures from stored runs. Start at `picture.py`, which turns an output into files.

`lines` draws curves, plots and profiles, `heatmap` a grid of settings, and `panels` rows of images, each through
`views`. They share `layout` and `style`.
"""
