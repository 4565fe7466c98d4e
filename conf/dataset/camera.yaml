name: camera
size: null
crop: null
colour: false
