"""Models, one in each file. A model turns the data into a problem min F(x) + G(Kx). Start at `tgv.py`.

`model.py` has what every model offers. Most add a regulariser to a data term (`penalised.py`), and Komander et al.'s
bound the distance to the data (`constrained.py`). `direct/` has the methods that minimise nothing.
"""
