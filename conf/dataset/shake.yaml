name: shake
size: null
crop: null
colour: false
image: null
