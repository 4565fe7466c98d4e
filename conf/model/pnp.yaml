name: pnp
prior: patches
strength: 1.0
steps: 20
