name: pyproximal
tau: null
