name: house
size: null
crop: null
colour: false
