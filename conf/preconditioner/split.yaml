name: split
inner:
  name: ssor
  omega: 1.0
share: 0.25
