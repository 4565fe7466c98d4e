name: dask
jobs: 2
address: null
threads: null
