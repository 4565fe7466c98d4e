title: Tuning on a measured CT scan, without any truth
notes: >-
  A synchrotron scan of a tooth from TomoPy's examples, with 449 bins and 181 views. A tenth of the values is hidden from
  each method, and the error is that with which its image predicts them. Weights and steps are tuned on one draw of
  hidden values, and the table uses another. The noise in the hidden values sets a floor under all the errors.
requires: [dataset=tooth, optuna]
base: [dataset=tooth, leave_out=0.1, dtype=float32, seed=1]
sweep:
  method:
    CGLS, tuned: [model=cgls, "model.steps=int(interval(5,40))"]
    TV, default weight: [model=tv, stop.tol=1e-2]
    TV, tuned: [model=tv, stop.tol=1e-2, "model.alpha=tag(log,interval(0.02,0.3))"]
tune: {seed: 0, metric: left_out_error, trials: 8}
quick: {method: ["CGLS, tuned"], tune: {trials: 2}}

outputs:
  - {kind: table, rows: method, value: [{value: left_out_error, format: ".5f"}], labels: {method: Method}}
  - {kind: images, name: panels, columns: method}
