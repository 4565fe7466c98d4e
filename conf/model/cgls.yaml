name: cgls
steps: 10
