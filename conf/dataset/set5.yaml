name: set5
size: null
crop: null
colour: false
image: null
