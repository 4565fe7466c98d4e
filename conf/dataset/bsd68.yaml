name: bsd68
size: null
crop: null
colour: false
image: null
