title: TV against PyProximal
notes: >-
  The TV row of the speed table for PyProximal's PrimalDual, with the step of cp's default. PyProximal is optional, and
  this experiment needs it. Its count is found in steps of 5%.
requires: [pyproximal]
timed: true
base: [dataset=immunohistochemistry, model=tv, model.alpha=0.1, noise.sigma=0.1, dtype=float32, "curves=[]",
       stop=distance, stop.relative=false, stop.tol=1e-3, stop.every=1, stop.reference_tol=1e-7]
sweep:
  method: {auto: [solver=auto, repeats=31], NumPy: [solver=numpy, repeats=3], PyProximal: [solver=pyproximal, stop.every=0, repeats=3]}
quick: {dataset.size: 32, repeats: 1}
outputs:
  - kind: table
    rows: method
    value: [iterations, {value: 1000 * call_seconds, label: Time (ms), format: .1f},
            {value: call_seconds, divided_by: {method: auto}, label: Ratio, format: .1f}]
