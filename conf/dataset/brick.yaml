name: brick
size: null
crop: null
colour: false
