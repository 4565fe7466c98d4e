title: A blind restoration against one TGV solve
notes: >-
  Whole calls of varexp.restore at 512×512 with σ = 0.1, in float32. The blind method estimates σ itself. The TGV solve
  is the one of the speed table.
timed: true
base: [noise.sigma=0.1, dtype=float32, "curves=[]"]
sweep:
  dataset: [camera, immunohistochemistry]
  method:
    TGV: [solver=auto, repeats=31, model=tgv, model.alpha1=0.1, model.alpha0=0.2,
          stop=distance, stop.relative=false, stop.tol=1e-3, stop.every=1, stop.reference_max_iter=5000]
    blind: [model=tgv, parameters=sure_local, parameters.mixed=true, noise_level=liu, repeats=9]
quick: {dataset: [camera], dataset.size: 48, repeats: 1}
outputs:
  - kind: table
    rows: dataset
    value:
      - {value: 1000 * call_seconds, where: {method: TGV}, label: TGV (ms), format: .1f}
      - {value: 1000 * call_seconds, where: {method: blind}, label: Blind (ms), format: .0f}
      - {value: call_seconds, where: {method: blind}, divided_by: {method: TGV}, label: Ratio, format: .1f}
