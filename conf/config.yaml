defaults:
  - _self_
  - dataset: camera
  - blur: none
  - operator: none
  - noise: gaussian
  - model: tv
  - solver: auto
  - parameters: default
  - stop: relative_gap
  - launcher: joblib

seed: 0
noise_level: known # What the method is told: known, or an estimate by liu or wavelet.
dtype: float64
threads: null # For one solve. null shares the cores out among the workers.
metrics: [psnr, ssim, mae, relative_error]
curves: [psnr, ssim]
score: # How images are prepared for the metrics.
  border: 0
  luma: false
  bits: null
  shift: 0
leave_out: 0.0 # The share of the measured values that is hidden from the method, for left_out_error.
repeats: 0 # Further calls of restore, to time the whole call.
