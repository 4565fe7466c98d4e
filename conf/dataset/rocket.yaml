name: rocket
size: null
crop: null
colour: false
