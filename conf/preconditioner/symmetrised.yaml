name: symmetrised
inner:
  name: sor
  omega: 1.0
weight: 1.0
