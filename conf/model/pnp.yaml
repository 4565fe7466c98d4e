name: pnp
prior:
  name: patches
  strength: 1.0
  sigma: null
  hot_pixels: true
strength: 1.0
steps: 20
