name: richardson_lucy
steps: 30
