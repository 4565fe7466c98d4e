name: downsample
factor: 2
filter: mean
