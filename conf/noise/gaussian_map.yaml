name: gaussian_map
variance: 0.0025
region_variance: 0.015
region: [0.1, 0.65, 0.35, 0.9]
