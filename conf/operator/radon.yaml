name: radon
views: 60
arc: 180.0
circle: null
centre: null
