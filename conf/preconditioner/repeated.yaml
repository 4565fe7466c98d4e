name: repeated
inner:
  name: ssor
  omega: 1.0
times: 2
